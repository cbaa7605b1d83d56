import type { SourceOptions } from '@trivium/algebra';
import type { CallOptions, Recovery } from '@trivium/contracts';
import type { FilterOperator, RowFilter, RowOrder } from '../row-source';
import type { DataType, Value } from '@trivium/values';

type Awaitable<T> = T | Promise<T>;

export interface TableTransaction {
  /** `markerId` is given only to a source with `recovery`, which must store it in this transaction. */
  commit(markerId?: string): Awaitable<void>;
  rollback(): Awaitable<void>;
}

export interface Context<Transaction> extends CallOptions {
  /** What `begin` gave. Every write has one, if the source has `begin`. */
  readonly transaction?: Transaction;
}

export interface Scan<Transaction> extends Context<Transaction> {
  /** The columns that will be read. */
  readonly columns: readonly string[];
  /** Use those that help: every row is checked against all of them afterwards. */
  readonly filters: readonly RowFilter[];
  /** Must be followed. It is only ever on one of the table's `sortable` columns. */
  readonly order?: RowOrder;
  /** No more rows than this will be read. */
  readonly limit?: number;
}

export type Cells = Readonly<Record<string, Value>>;

export interface Table<Transaction = never> {
  readonly name: string;
  readonly columns: Readonly<Record<string, DataType>>;
  /** A unique column, by which rows are updated and deleted. */
  readonly key?: string;
  /** Columns that are cheap to look up by `=` and `in`. */
  readonly indexed?: readonly string[];
  readonly sortable?: readonly string[];
  readonly estimatedRows?: number;
  /** Plain objects. A cell may be JSON, a Date, a bigint or a Buffer; dates and large numbers may also be text. */
  rows(scan: Scan<Transaction>): AsyncIterable<object> | Iterable<object>;
  insert?(row: Cells, context: Context<Transaction>): Awaitable<unknown>;
  /** `row` is the whole new row. */
  update?(key: Value, row: Cells, context: Context<Transaction>): Awaitable<unknown>;
  delete?(key: Value, context: Context<Transaction>): Awaitable<unknown>;
}

export interface SourceFunction {
  readonly name: string;
  readonly description?: string;
  readonly parameters: readonly { readonly name: string; readonly type: DataType; readonly default?: Value }[];
  /** An array of rows can stand in FROM. */
  readonly returns: DataType;
  call(args: Cells, context: CallOptions): unknown;
}

/** Only `tables` is needed. Each other member opts into something. */
export interface TableSource<Transaction = never> {
  readonly tables: readonly Table<Transaction>[];
  /** The filters that `rows` is told of. */
  readonly filters?: readonly FilterOperator[];
  readonly functions?: readonly SourceFunction[];
  /** Throws if the back end cannot be reached. */
  check?(): Awaitable<unknown>;
  begin?(): Awaitable<Transaction>;
  /** Lets a transaction commit together with those of other sources. */
  readonly recovery?: Recovery;
  close?(): Awaitable<unknown>;
}

export interface AdapterDefinition<Transaction> {
  readonly type: string;
  open(options: SourceOptions): Awaitable<TableSource<Transaction>>;
}
