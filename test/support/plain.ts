import type { Result, Value } from '@trivium/prism-client';

const isResult = (value: unknown): value is Result => typeof value === 'object' && value !== null && 'kind' in value;

/**
 * A result or a value as data that is easy to write in `toEqual`. A result gives its rows, documents, elements or
 * count. Documents become objects, a bigint a number where one holds it, and decimals and temporal values their text.
 */
export function plain(value: Result | Value | object): unknown {
  if (isResult(value)) {
    if (value.kind === 'count') return value.count;
    if (value.kind === 'relational') return plain(value.rows);
    if (value.kind === 'document') return plain(value.documents);
    if (value.kind === 'graph') return plain(value.elements);
  }
  if (typeof value === 'bigint') return Number.isSafeInteger(Number(value)) ? Number(value) : value;
  if (typeof value !== 'object' || value === null || value instanceof Uint8Array) return value;
  if (Array.isArray(value)) return value.map(plain);
  const isRecord = Object.getPrototypeOf(value) === Object.prototype;
  if (!isRecord && !(value instanceof Map)) return String(value);
  const entries = value instanceof Map ? [...value] : Object.entries(value);
  return Object.fromEntries(entries.map(([name, field]) => [name, plain(field)]));
}

const keyOf = (item: unknown): string =>
  JSON.stringify(item, (_, value) => (typeof value === 'bigint' ? `${value}n` : value));

/** Plain rows or documents in a fixed order, for a statement that leaves the order open. Sort both sides. */
export function sorted(items: unknown): unknown[] {
  if (!Array.isArray(items)) throw new Error(`Expected rows, but got ${keyOf(items)}.`);
  return items
    .map((item) => ({ item, key: keyOf(item) }))
    .sort((left, right) => (left.key < right.key ? -1 : Number(left.key > right.key)))
    .map(({ item }) => item);
}
