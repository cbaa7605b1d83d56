import type { ResultColumn, RowsResult } from '@trivium/contracts';
import { batchOf, compareValues, type DataType, types, type Value } from '@trivium/values';

/** Values by column name. A column that is left out is NULL. */
export type Entry = Readonly<Record<string, Value | undefined>>;

const suffixTypes: Readonly<Record<string, DataType>> = { '#': types.integer, '?': types.boolean };

function columnOf(word: string): ResultColumn {
  const type = suffixTypes[word.slice(-1)];
  return type ? { name: word.slice(0, -1), type } : { name: word, type: types.text };
}

/**
 * One of JDBC's metadata results.
 *
 * @param layout names, separated by spaces: text, unless they end in `#` (integer) or `?` (boolean)
 * @param order the columns by which JDBC sorts it
 */
export function listing(layout: string, order: readonly string[], entries: readonly Entry[]): RowsResult {
  const columns = layout.trim().split(/\s+/).map(columnOf);
  const compare = (left: Entry, right: Entry): number =>
    order.reduce((sign, name) => sign || compareValues(left[name] ?? null, right[name] ?? null), 0);
  const rows = entries.toSorted(compare).map((entry) => columns.map(({ name }) => entry[name] ?? null));
  const batch = batchOf(
    columns.map(({ type }) => type),
    rows,
  );
  let start = 0;
  const cursor = {
    peek: async () => (start < batch.length ? { batch, start } : undefined),
    advance: (count: number) => void (start += count),
    close: async () => undefined,
  };
  return { kind: 'rows', model: 'relational', columns, cursor };
}
