import { castValue, compareSql, sameType, sqlOrderKey } from '@trivium/algebra';
import { required, TriviumError } from '@trivium/errors';
import { type Key, type KeyLink, uniqueBy } from '@trivium/planner';
import { type DataType, isInteger, type Row, untyped, type Value } from '@trivium/values';

/** The keys that one input offers another, in the types of their targets. */
export interface KeySet {
  readonly link: KeyLink;
  readonly rows: readonly Row[];
}

/** Well under any source's limit on a message. */
const MAX_BATCH_BYTES = 4 << 20;

const elementOf = ({ parameter: { type } }: Key): DataType => (type.kind === 'array' ? type.element : type);

const keepsValues = (from: DataType, to: DataType): boolean =>
  sameType(from, to) || (from.kind === 'text' && to.kind === 'text');

/** Gives the value of the target's type that equals a key, or undefined if there is none, so that nothing can match. */
function converter(from: DataType, to: DataType): (value: Value) => Value | undefined {
  if (keepsValues(from, to)) return (value) => value;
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
  if (link.keys.every((key) => keepsValues(required(types[key.position]), elementOf(key)))) return { link, rows };
  const converters = link.keys.map((key) => converter(required(types[key.position]), elementOf(key)));
  const converted = rows.map((row) => converters.map((convert, index) => convert(row[index] ?? null)));
  return { link, rows: converted.filter((row): row is Value[] => !row.includes(undefined)) };
}

/** Values of one part of a key that SQL takes as equal have the same identity. A Map is quickest with small numbers. */
function identityFor({ target: { type } }: Key): (value: Value) => unknown {
  if (isInteger(type)) return (value) => (Number.isSafeInteger(Number(value)) ? Number(value) : value);
  return (value) => (typeof value === 'string' ? value : sqlOrderKey(value));
}

/** One list of distinct values for each part of the key. */
export function listsOf({ link, rows }: KeySet): Value[][] {
  if (link.keys.length === 1) return [rows.map(([value = null]) => value)];
  return link.keys.map((key, index) =>
    uniqueBy(
      rows.map((row) => row[index] ?? null),
      identityFor(key),
    ),
  );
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
  const identityOf = identityFor(required(keys.link.keys[0]));
  const batches: Row[][] = [];
  const batchOfValue = new Map<unknown, Row[]>();
  let bytes = Infinity;
  for (const row of keys.rows) {
    const identity = identityOf(row[0] ?? null);
    let batch = batchOfValue.get(identity);
    if (!batch) {
      if (bytes >= MAX_BATCH_BYTES) [bytes] = [0, batches.push([])];
      batchOfValue.set(identity, (batch = required(batches.at(-1))));
    }
    batch.push(row);
    bytes += bytesOf(row);
  }
  return batches.map((rows) => ({ link: keys.link, rows }));
}
