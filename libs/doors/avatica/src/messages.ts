import type { ParameterSpec, ResultColumn } from '@trivium/contracts';
import type { TriviumError } from '@trivium/errors';
import type { Row, Value } from '@trivium/values';

/** Absent means "unchanged". */
export interface ConnectionProperties {
  readonly autoCommit?: boolean;
  readonly readOnly?: boolean;
  readonly transactionIsolation?: number;
  readonly catalog?: string;
  readonly schema?: string;
}

/** A method of JDBC's DatabaseMetaData, such as `GET_TABLES`, with its arguments in their order. */
export interface MetadataQuery {
  readonly operation: string;
  readonly args: readonly MetadataArgument[];
}

export type MetadataArgument = string | boolean | number | readonly string[] | readonly number[] | undefined;

/** Rows: 0 or less leaves the choice to us. */
export interface Wishes {
  readonly maxRows: number;
  readonly frameRows: number;
}

/** Avatica's requests, as both serialisations read them. */
export type Request = { readonly connectionId: string } & (
  | { readonly kind: 'openConnection'; readonly info: ReadonlyMap<string, string> }
  | { readonly kind: 'closeConnection' }
  | Command
);

/** The requests that run on an open connection. */
export type Command =
  | { readonly kind: 'createStatement' | 'databaseProperties' | 'commit' | 'rollback' }
  | { readonly kind: 'connectionSync'; readonly properties: ConnectionProperties }
  | { readonly kind: 'metadata'; readonly query: MetadataQuery }
  | { readonly kind: 'prepare'; readonly sql: string; readonly maxRows: number }
  | ({ readonly statementId: number } & (
      | ({ readonly kind: 'prepareAndExecute'; readonly sql: string } & Wishes)
      | { readonly kind: 'execute'; readonly parameters: readonly Value[]; readonly frameRows: number }
      | { readonly kind: 'prepareAndExecuteBatch'; readonly sqlCommands: readonly string[] }
      | { readonly kind: 'executeBatch'; readonly batch: readonly (readonly Value[])[] }
      | { readonly kind: 'fetch'; readonly offset: number; readonly frameRows: number }
      | { readonly kind: 'syncResults'; readonly query: string | MetadataQuery; readonly offset: number }
      | { readonly kind: 'closeStatement' }
    ));

export interface Signature {
  readonly sql?: string;
  /** Absent for a statement that gives a count. */
  readonly columns?: readonly ResultColumn[];
  readonly parameters: readonly ParameterSpec[];
}

export interface Frame {
  readonly offset: number;
  readonly done: boolean;
  readonly columns: readonly ResultColumn[];
  readonly rows: readonly Row[];
}

export type Outcome = { readonly count: bigint } | { readonly signature: Signature; readonly frame: Frame };

/** Avatica's responses, under their names in JSON. */
export type Response =
  | { readonly kind: 'openConnection' | 'closeConnection' | 'closeStatement' | 'commit' | 'rollback' }
  | { readonly kind: 'connectionSync'; readonly properties: Required<ConnectionProperties> }
  | { readonly kind: 'databaseProperties'; readonly properties: Readonly<Record<string, string | number>> }
  | { readonly kind: 'createStatement'; readonly statementId: number }
  | { readonly kind: 'prepare'; readonly statementId: number; readonly signature: Signature }
  | { readonly kind: 'executeResults' | 'resultSet'; readonly statementId: number; readonly outcome: Outcome }
  | { readonly kind: 'executeBatch'; readonly statementId: number; readonly counts: readonly bigint[] }
  | { readonly kind: 'fetch'; readonly frame: Frame }
  | { readonly kind: 'syncResults'; readonly moreResults: boolean }
  | { readonly kind: 'error'; readonly error: TriviumError };

export interface Origin {
  readonly connectionId: string;
  readonly serverAddress: string;
}

export interface Serialisation {
  readonly contentType: string;
  decode(body: Buffer, nestingDepth: number): Request;
  encode(response: Response, origin: Origin): Uint8Array;
}
