import type { Command, NamespaceRef, Plan, Write } from '@trivium/algebra';
import type { Batch, Batches, Value } from '@trivium/values';
import type { FragmentRequest, Parts } from './backend';
import type { ExternalSort } from './external-sort';
import type { LanguageName } from './language';
import type { Limits } from './limits';
import type { MergeEngine } from './merge-engine';
import type { Schemas } from './schemas';

export interface ExplainNode {
  readonly operator: string;
  readonly detail?: string;
  /** Set on a fragment, with its text in the source's own language. */
  readonly source?: string;
  readonly native?: string;
  /** Why the operator stayed in the gateway. */
  readonly reason?: string;
  readonly estimatedRows?: number;
  readonly actual?: {
    readonly rows: number;
    readonly bytes: number;
    readonly roundTrips: number;
    readonly milliseconds: number;
  };
  readonly inputs: readonly ExplainNode[];
}

/** The code of a `transform` node. */
export interface TransformFunction {
  /** What EXPLAIN says of it, and of why no source runs it. */
  readonly detail?: string;
  readonly reason?: string;
  /** For EXPLAIN: what it reads by itself, other than its inputs. */
  readonly explainSource?: () => Promise<ExplainNode>;
  /** An input starts when it is read, and runs anew each time that it is. */
  run(inputs: readonly Batches[]): Batches;
}

export interface Bindings {
  readonly parameters?: readonly Value[];
  /** The rows of the plan's `input` nodes, by index. */
  readonly inputs?: readonly (readonly Batch[])[];
  /** By the index of the plan's `transform` nodes. */
  readonly transforms?: readonly TransformFunction[];
}

/** The only rows that a join will use: those whose `columns` equal one of `rows`. Others may be returned all the same. */
export interface KeyHint {
  readonly columns: readonly number[];
  /** For a result of documents: the top-level fields that hold the keys, in the place of `columns`. */
  readonly fields?: readonly string[];
  readonly rows: readonly (readonly Value[])[];
}

/** All that a running statement can reach. Grants and transactions are applied behind it, so nothing gets round them. */
export interface ExecutionContext {
  readonly signal: AbortSignal;
  readonly limits: Limits;
  /** The most that a merge may load, where a role of the user sets that. */
  readonly mergeBytes?: number;
  readonly schemas: Schemas;
  readonly pushdown: boolean;
  /** The most parts in which a merge reads one large scan. */
  readonly scanParts: number;
  readonly mergeEngine?: MergeEngine;
  /** True when the statement is not part of a longer transaction. */
  readonly autoCommit: boolean;
  /** When the statement started, in microseconds since the epoch. */
  readonly now: bigint;
  /** What follows the parameters of a statement that `usesClock`: when it started, and when its transaction did. */
  readonly clocks: readonly Value[];

  /**
   * Sends one fragment to its source, inside the connection's transaction if that has reached the source.
   * @param abandon stops a read whose rows are no longer wanted, even before it has given any
   */
  send(request: FragmentRequest, abandon?: AbortSignal): Batches;
  /** Cuts a read into at most so many parts, each of which `send` then takes as `part`. */
  cut(request: FragmentRequest, count: number): Promise<Parts>;
  nativeText(request: FragmentRequest): Promise<string>;
  /** For a write whose answer may quote stored values. */
  mayRead(namespace: NamespaceRef, entity?: string): boolean;

  /**
   * Plans and runs algebra. Pass the same object to run it again: it is then planned only once. Without bindings, or with
   * nothing but `transforms`, so is a plan that differs from an earlier one only in the constants that it compares with.
   */
  query(plan: Plan, bindings?: Bindings): Batches;
  write(write: Write, bindings?: Bindings): Promise<bigint>;
  /** It gives the rows that it returns, or else its count. */
  startWrite(write: Write, bindings: Bindings): Promise<Batches>;
  explain(root: Plan | Write, bindings?: Bindings): Promise<ExplainNode>;

  /** Sorts rows that may be too wide for the merge, and spills once they crowd the statement's memory. */
  readonly sortOnDisk: ExternalSort;

  /** Runs the statement of a `TABLE(mql(...))` or `TABLE(cypher(...))`. */
  embedded(
    language: LanguageName,
    namespace: string,
    text: string,
    keys?: KeyHint,
    parameters?: readonly Value[],
  ): Batches;
  /** Says how many rows a long write has changed so far. */
  reportProgress?(rows: number): void;
  /** DDL commits first. */
  command(command: Command): Promise<void>;
  /**
   * Makes several writes one, also in auto-commit. A single write fragment needs none of this.
   * @param options.repeatable if the work is a whole transaction and loses a conflict, it is run again for a while
   */
  atomically<T>(work: () => Promise<T>, options?: { readonly repeatable?: boolean }): Promise<T>;
}
