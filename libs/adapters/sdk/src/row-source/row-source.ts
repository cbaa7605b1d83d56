import type { Comparison, EntityDescription, Field, FunctionDescription, Write } from '@trivium/algebra';
import type { CallOptions } from '@trivium/contracts';
import type { Row, Value } from '@trivium/values';

/** No value is NULL, and a list is not empty. In a `like` pattern a backslash escapes the character after it. */
export type RowFilter = { readonly column: string } & (
  | { readonly operator: Comparison | 'like'; readonly value: Value }
  | { readonly operator: 'in'; readonly values: readonly Value[] }
  | { readonly operator: 'is_null' | 'is_not_null' }
);

export type FilterOperator = RowFilter['operator'];

export const filterOperators: readonly FilterOperator[] = [
  '=',
  '<>',
  '<',
  '<=',
  '>',
  '>=',
  'like',
  'in',
  'is_null',
  'is_not_null',
];

/** NULL is the highest value, and text is ordered by code point. */
export interface RowOrder {
  readonly column: string;
  readonly descending: boolean;
}

export interface RowScan {
  readonly table: string;
  readonly fields: readonly Field[];
  /** Hints: every row that comes back is checked against them. */
  readonly filters: readonly RowFilter[];
  /** Binding, and only ever on a `sortable` field. */
  readonly order?: RowOrder;
  /** A hint, and never given together with a filter. */
  readonly limit?: number;
}

export type NamedRow = ReadonlyMap<string, Value>;

/**
 * A source that knows tables and rows, but no algebra: a stock DAS server, or an adapter made of generators.
 * Whatever it gives is already of the field's type.
 */
export interface RowSource {
  readonly filters: readonly FilterOperator[];
  readonly writes: readonly Extract<Write['kind'], 'insert' | 'updateByKey' | 'deleteByKey'>[];
  /** Fails unless the source can be reached. */
  check(): Promise<void>;
  listTables(): Promise<readonly string[]>;
  describeTable(name: string): Promise<EntityDescription | undefined>;
  listFunctions(): Promise<readonly FunctionDescription[]>;
  scan(scan: RowScan, options: CallOptions): AsyncIterable<readonly Row[]>;
  explain?(scan: RowScan): Promise<readonly string[]>;
  /** Gives the number of rows that each step stored. */
  insert(table: string, rows: readonly NamedRow[], options: CallOptions): AsyncIterable<number>;
  /** `row` is the whole new row. */
  update(table: string, key: Value, row: NamedRow, options: CallOptions): Promise<void>;
  delete(table: string, key: Value, options: CallOptions): Promise<void>;
  callFunction(callee: FunctionDescription, args: readonly Value[], options: CallOptions): Promise<Value>;
  close(): Promise<void>;
}
