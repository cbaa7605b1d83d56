import type {
  Capabilities,
  EntityDescription,
  EntitySummary,
  Field,
  Fragment,
  FunctionDescription,
  Model,
} from '@trivium/algebra';
import type { Batch, Batches, Value } from '@trivium/values';

export interface Container {
  readonly name: string;
  readonly model: Model;
  /** Users see it under the source's own name. */
  readonly isDefault: boolean;
}

export interface SourceDescription {
  readonly capabilities: Capabilities;
  readonly containers: readonly Container[];
}

export interface FragmentRequest {
  /** Pass the same object to run it again: it is then prepared only once. */
  readonly fragment: Fragment;
  /** Of the types that the fragment's parameters have. */
  readonly parameters?: readonly Value[];
  /** The rows of the fragment's `input` nodes, by index. */
  readonly inputs?: readonly (readonly Batch[])[];
  /** The planner's guess at the result, which lets an adapter choose how to read it. */
  readonly estimatedRows?: number;
  /** One of the names that `cut` gave: only that part is read, outside any transaction. */
  readonly part?: string;
}

/** Together the parts give each of a fragment's rows once. Until they are released, any replica can read any of them. */
export interface Parts {
  /** None if the fragment must be read whole. */
  readonly names: readonly string[];
  release(): void;
}

export const NO_PARTS: Parts = { names: [], release: () => undefined };

export interface CallOptions {
  /** Stops the work at the source. The call then fails with the signal's reason. */
  readonly signal?: AbortSignal;
  readonly user?: string;
  /** The W3C `traceparent` of the calling span. */
  readonly traceParent?: string;
}

export interface FragmentRunner {
  /** Gives batches of `resultTypesOf(fragment)`. A write that fails changes nothing, if the store has transactions. */
  execute(request: FragmentRequest, options?: CallOptions): Batches;
}

/** As in SQL, `rollback` keeps the savepoint, and both it and `release` end those that were set later. */
export type SavepointStep = 'set' | 'rollback' | 'release';

/** Its caller runs one thing at a time, and reads or abandons each result before the next call. */
export interface SourceTransaction extends FragmentRunner {
  /** Marks the start of a statement, in place of the previous mark. */
  savepoint(): Promise<void>;
  rollbackToSavepoint(): Promise<void>;
  /** Present where the capabilities declare `namedSavepoints`. Each step also ends the mark of `savepoint`. */
  namedSavepoint?(step: SavepointStep, id: number): Promise<void>;
  /** The first phase. Afterwards the transaction is ended only by `Recovery.finishPrepared`. */
  prepare(id: string): Promise<void>;
  /**
   * With `markerId`, writes a 'committed' marker under that unique key inside the transaction first.
   * Fails with OUTCOME_UNKNOWN if the commit may have happened; any other error means that it did not.
   */
  commit(markerId?: string): Promise<void>;
  rollback(): Promise<void>;
}

export type Outcome = 'committed' | 'aborted';

/** Every call can be repeated, and can race with the same call from another gateway. */
export interface Recovery {
  /** A source that names a transaction when it begins gives its `commitId`. */
  listPrepared(idPrefix: string): Promise<readonly string[]>;
  /** An id that is no longer prepared is not an error. */
  finishPrepared(id: string, outcome: Outcome): Promise<void>;
  /** Ends a transaction that is still committing under the id, inserts an 'aborted' marker unless there is one, and says which stands. */
  settleMarker(id: string): Promise<Outcome>;
  forgetMarkers(ids: readonly string[]): Promise<void>;
}

/** One source. Adapters implement it, the adapter SDK serves it over gRPC, and the adapter client gives it back to the gateway. */
export interface Backend extends FragmentRunner {
  /** Connects, so it doubles as the health check. */
  describe(): Promise<SourceDescription>;
  listEntities(container: string): Promise<readonly EntitySummary[]>;
  /** @param wantedFields names that a sample must look for in the whole entity before it leaves them out */
  describeEntity(
    container: string,
    name: string,
    wantedFields?: readonly string[],
  ): Promise<EntityDescription | undefined>;
  listFunctions?(container: string): Promise<readonly FunctionDescription[]>;
  /** The columns of a read in the source's own SQL. Present where the source can run one without letting it write. */
  describeQuery?(text: string): Promise<readonly Field[]>;
  /** Into at most so many parts. Present where the capabilities declare `parts`. */
  cut?(request: FragmentRequest, count: number): Promise<Parts>;
  /** The fragment in the source's own language. */
  explain(request: FragmentRequest): Promise<string>;
  /**
   * Present where the capabilities declare transactions.
   * @param commitId with `_` and a number after it, the id that `prepare` will be given. XA wants it from the start.
   */
  begin?(commitId?: string): Promise<SourceTransaction>;
  readonly recovery?: Recovery;
  close(): Promise<void>;
}
