import type { Batches, DataType, Row, Value } from '@trivium/values';

export interface StatementOptions {
  /** Plan for these very parameters, which pays where the statement is costly. */
  readonly planAfresh?: boolean;
}

/**
 * One connection, lent for one call, inside the user's transaction if there is one. It runs one statement at a time:
 * read or leave a stream before the next. Cancellation is already attached, and statements are prepared and cached.
 *
 * Parameters are `$1`, `$2`... with a cast where PostgreSQL cannot infer one. A Uint8Array is a bytea, a list an array.
 * A failure at the server is a `ServerError`.
 */
export interface Database {
  /** Of the call, for work that goes on between statements. */
  readonly signal: AbortSignal | undefined;
  /** For small results. Cells have their natural types: int8 as bigint, bytea as Buffer, arrays as lists, JSON as text. */
  query(text: string, parameters?: readonly Value[]): Promise<Value[][]>;
  /** Gives the number of rows changed. */
  run(text: string, parameters?: readonly Value[], options?: StatementOptions): Promise<number>;
  /** Several statements, without parameters. */
  script(text: string): Promise<void>;
  /**
   * Any size, under back-pressure. A bytea cell in a DOCUMENT column is taken as `encodeDocument` bytes, and in an ANY,
   * ARRAY, ROW or INTERVAL column as `encodeValue` bytes.
   */
  stream(text: string, parameters: readonly Value[], types: readonly DataType[], options?: StatementOptions): Batches;
  /** Bulk insert by COPY. @param target such as `"schema"."table" ("a", "b")` */
  copy(target: string, rows: Iterable<Row>): Promise<number>;
  /** All or nothing: a transaction, or a savepoint inside one. It nests. */
  atomically<T>(work: () => Promise<T>): Promise<T>;
}
