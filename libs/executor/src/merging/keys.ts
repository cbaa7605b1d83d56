import { castValue, compareSql, sameType, sqlOrderKey } from '@trivium/algebra';
import { required, TriviumError } from '@trivium/errors';
import type { Key, KeyLink } from '@trivium/planner';
import { type DataType, isInteger, type Row, untyped, type Value } from '@trivium/values';

/** The keys that one input offers another, in the types of their targets. */
export interface KeySet {
  readonly link: KeyLink;
  readonly rows: readonly Row[];
}

/** Well under any source's limit on a message. */
const MAX_BATCH_BYTES = 4 << 20;

/** Gives the value of the target's type that equals a key, or undefined if there is none, so that nothing can match. */
function converter(from: DataType, { parameter: { type: list } }: Key): (value: Value) => Value | undefined {
  const to = list.kind === 'array' ? list.element : list;
  if (sameType(from, to) || (from.kind === 'text' && to.kind === 'text')) return (value) => value;
  if (to.kind === 'bigint' && isInteger(from)) return (value) => (typeof value === 'number' ? BigInt(value) : value);
  return (value) => {
    try {
      const converted = castValue(value, from, to);
      return compareSql(untyped(converted, to), untyped(value, from)) === 0 ? converted : undefined;
    } catch (error) {
      if (error instanceof TriviumError) return undefined;
      throw error;
    }
  };
}

export function keySetOf(link: KeyLink, types: readonly DataType[], rows: readonly Row[]): KeySet {
  const converters = link.keys.map((key) => converter(required(types[key.position]), key));
  const converted = rows.map((row) => converters.map((convert, index) => convert(row[index] ?? null)));
  return { link, rows: converted.filter((row): row is Value[] => !row.includes(undefined)) };
}

/** Values of one type that SQL takes as equal have the same identity. */
const identityOf = (value: Value): unknown =>
  typeof value === 'string' || typeof value === 'bigint' ? value : sqlOrderKey(value);

/** One list of distinct values for each part of the key. */
export function listsOf({ link, rows }: KeySet): Value[][] {
  if (link.keys.length === 1) return [rows.map(([value = null]) => value)];
  return link.keys.map((_, index) => [
    ...new Map(rows.map((row) => [identityOf(row[index] ?? null), row[index] ?? null])).values(),
  ]);
}

const bytesOf = (row: Row): number =>
  row.reduce<number>(
    (size, value) => size + 16 + (typeof value === 'string' || value instanceof Uint8Array ? value.length : 0),
    0,
  );

export const fitsOneRequest = ({ rows }: KeySet): boolean =>
  rows.reduce((size, row) => size + bytesOf(row), 0) <= MAX_BATCH_BYTES;

/** No value of the key's first part is in two batches, so no row of the source matches two. */
export function inKeyBatches(keys: KeySet): KeySet[] {
  if (fitsOneRequest(keys)) return [keys];
  const batches: Row[][] = [];
  const batchOfValue = new Map<unknown, Row[]>();
  let bytes = Infinity;
  for (const row of keys.rows) {
    const identity = identityOf(row[0] ?? null);
    if (!batchOfValue.has(identity)) {
      if (bytes >= MAX_BATCH_BYTES) [bytes] = [0, batches.push([])];
      batchOfValue.set(identity, required(batches.at(-1)));
    }
    batchOfValue.get(identity)?.push(row);
    bytes += bytesOf(row);
  }
  return batches.map((rows) => ({ link: keys.link, rows }));
}
