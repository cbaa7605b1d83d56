import type { Command, GraphChanges, Model, NamespaceRef, Plan, SqlDialect, Write } from '@trivium/algebra';
import type { Span } from '@trivium/errors';
import type { Batches, DataType, Value } from '@trivium/values';
import type { ExecutionContext, ExplainNode, KeyHint } from './execution';
import type { Limits } from './limits';
import type { Schemas } from './schemas';

export type LanguageName = 'sql' | 'mongo' | 'cypher';

export interface ResultColumn {
  readonly name: string;
  readonly type: DataType;
  /** Set where the column is a stored one, unchanged. */
  readonly origin?: { readonly namespace: string; readonly entity: string };
}

/**
 * A `document` result has one DOCUMENT column. In a `graph` result every column is named after its variable, and every
 * cell is NULL, a node `{id, labels, properties}`, a relationship `{id, type, start, end, properties}` or a path, the
 * list of both in turn.
 */
export interface ResultShape {
  readonly model: Model;
  readonly columns: readonly ResultColumn[];
  /** The fields of a `document` result, where the statement fixes them. */
  readonly fields?: readonly string[];
}

export interface ParameterSpec {
  /** Absent for `?` and `$1`. A name that is written twice is one parameter. */
  readonly name?: string;
  readonly type: DataType;
}

export type ProgramResult = ({ readonly count: bigint } | { readonly batches: Batches }) & {
  readonly changes?: GraphChanges;
};

/** MQL or Cypher as its runtime runs it. It is cached and shared, so it keeps no state between runs. */
export interface Program {
  /** Absent when the result is a count. */
  readonly shape?: ResultShape;
  /** Every write is done by the time that the promise resolves. */
  run(context: ExecutionContext, parameters: readonly Value[], keys?: KeyHint): Promise<ProgramResult>;
  explain(context: ExecutionContext, parameters: readonly Value[]): Promise<ExplainNode>;
}

/** What SHOW lists. The session answers it, from its own state or from the catalog as its user sees that. */
export type ShowSubject =
  | { readonly kind: 'setting'; readonly name: string }
  | { readonly kind: 'settings' }
  /** Of a user or a role; without one, the connection's own. */
  | { readonly kind: 'grants'; readonly grantee?: string }
  | { readonly kind: 'namespaces'; readonly pattern?: string }
  | { readonly kind: 'tables'; readonly namespace: NamespaceRef; readonly pattern?: string }
  | { readonly kind: 'columns' | 'definition'; readonly namespace: NamespaceRef; readonly name: string };

export type Action =
  | { readonly kind: 'query'; readonly plan: Plan; readonly shape: ResultShape }
  /** `output` is the RETURNING list: a query whose input 0 is the rows that the write returns. */
  | {
      readonly kind: 'write';
      readonly write: Write;
      readonly output?: { readonly plan: Plan; readonly shape: ResultShape };
    }
  | { readonly kind: 'program'; readonly program: Program }
  | { readonly kind: 'command'; readonly command: Command }
  | { readonly kind: 'show'; readonly subject: ShowSubject }
  /** `text` gives a row for each line and `json` one cell, in the column PLAN; `document` gives one document. */
  | {
      readonly kind: 'explain';
      readonly action: Action;
      readonly analyze: boolean;
      readonly format: 'text' | 'json' | 'document';
    };

export interface CompiledStatement {
  /** See `Result`. */
  readonly tag: string;
  readonly action: Action;
  readonly parameters: readonly ParameterSpec[];
  /** The context's `clocks` follow the parameters, so that every source sees the same moment. */
  readonly usesClock?: boolean;
}

/** One statement of a script. */
export interface ScriptPart extends Span {
  /** Where its names resolve, if the script says so. */
  readonly namespace?: string;
}

export interface CompileContext {
  readonly schemas: Schemas;
  /** Where unqualified names resolve. It may have been dropped. */
  readonly namespace: string;
  /** Where SQL looks next for a table that is not there. */
  readonly otherNamespaces?: readonly string[];
  readonly user: string;
  /** All that the user has, directly or not. */
  readonly roles?: readonly string[];
  /** For SQL that becomes a part of another plan: the first id that it may use, and the parameter that is the clock. */
  readonly partOf?: { readonly firstId: number; readonly clockIndex: number };
  readonly limits: Limits;
  /** `polypheny` if absent. */
  readonly dialect?: SqlDialect;
  /** What SHOW gives for a setting of the session. A statement that asks is compiled anew for each run. */
  setting?(name: string): string | undefined;
  /** UTC if absent. */
  readonly timeZone?: string;
  /** Types to use in place of inferred ones: those of the actual values that an inferred type could not hold exactly. */
  readonly parameterTypes?: readonly (DataType | undefined)[];
  /** Compiles a statement of another language, for `TABLE(mql(...))`, `TABLE(cypher(...))` and views. */
  compile(language: LanguageName, namespace: string, text: string): Promise<CompiledStatement>;
}

/** Parses, validates and lowers. Errors carry a span; the session turns it into a line and column. */
export type Compiler = (text: string, context: CompileContext) => Promise<CompiledStatement>;
