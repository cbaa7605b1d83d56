import type { Field } from '@trivium/algebra';
import type { BadRows } from './bad-rows';
import type { LocatedFile } from './folder';
import type { FileOptions } from './options';
import type { PathKey } from './path-keys';
import type { Store } from './store';

export interface ColumnSql {
  /** Its values, in the storage of its type. */
  readonly sql: string;
  /** A table that `sql` reads, which has one row for each row of the files, in their order. */
  readonly beside?: string;
}

export interface TableColumn {
  readonly field: Field;
  /** Fails for a column that is ambiguous, so that the file's other columns can be used meanwhile. */
  read(): Promise<ColumnSql>;
}

/** Files as they were when they were opened, in DuckDB's SQL. */
export interface Table {
  readonly from: string;
  readonly columns: readonly TableColumn[];
  readonly rows: number;
  close(): void;
}

/** What a table is made from. */
export interface Reading {
  /** One, unless the table is a folder or a pattern. */
  readonly files: readonly LocatedFile[];
  readonly keys: readonly PathKey[];
  readonly options: FileOptions;
  readonly badRows: BadRows;
  readonly store: Store;
}

export type Format = (reading: Reading) => Promise<Table>;

export const columnOf = (field: Field, sql: string): TableColumn => ({ field, read: async () => ({ sql }) });

/** A query that gives the columns as `v0`, `v1` and so on. */
export async function selectSql({ from }: Table, columns: readonly TableColumn[]): Promise<string> {
  const read = await Promise.all(columns.map((column) => column.read()));
  const items = read.map(({ sql }, index) => `${sql} as v${index}`);
  const tables = new Set([from, ...read.flatMap(({ beside }) => beside ?? [])]);
  return `select ${items.join(', ') || 'true as v0'} from ${[...tables].join(' positional join ')}`;
}
