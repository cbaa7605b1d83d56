import { keysBeside, keySql } from '../path-keys';
import { columnOf, type Reading, type Table, type TableColumn } from '../table';
import type { SettledColumn } from './profile';

/** @param name a table that holds the number of each row's file in `v0`, and the columns in `v1` and on */
export function storedTable(
  name: string,
  settled: readonly SettledColumn[],
  rows: number,
  { keys, store }: Reading,
): Table {
  const own = settled.map(({ name: fieldName, typed: { type, ambiguity } }, index): TableColumn => {
    const column = columnOf({ name: fieldName, type }, `v${index + 1}`);
    return ambiguity ? { ...column, read: () => Promise.reject(ambiguity) } : column;
  });
  const names = settled.map((column) => column.name);
  const fromPaths = keysBeside(keys, names).map((key) => columnOf(key.field, keySql(key, 'v0')));
  return { from: name, columns: [...own, ...fromPaths], rows, close: () => store.drop(name) };
}
