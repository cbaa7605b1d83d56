import { setImmediate } from 'node:timers/promises';
import { TriviumError } from '@trivium/errors';
import {
  DateValue,
  Decimal,
  Double,
  Interval,
  ObjectId,
  type Row,
  TimestampValue,
  TimeValue,
  type Value,
} from '@trivium/values';

const CHUNK_ROWS = 2048;
const CHUNK_BYTES = 1 << 20;
/** A slow back end's first rows are not held back for long. */
const CHUNK_MILLIS = 50;

const valueClasses = [Uint8Array, Decimal, Double, DateValue, TimeValue, TimestampValue, Interval, ObjectId];

const isValueObject = (data: object): data is NonNullable<Value> & object =>
  valueClasses.some((each) => data instanceof each);

/** JavaScript's own data as a value that describes itself. */
export function valueOf(data: unknown): Value {
  if (data === null || data === undefined) return null;
  if (typeof data === 'number') return Number.isSafeInteger(data) && Math.abs(data) >= 2 ** 31 ? BigInt(data) : data;
  if (typeof data === 'string' || typeof data === 'boolean' || typeof data === 'bigint') return data;
  if (typeof data !== 'object') throw new TriviumError('INVALID_VALUE', `A ${typeof data} is not a value.`);
  if (data instanceof Date) return TimestampValue.ofMillis(data.getTime());
  if (Array.isArray(data)) return data.map(valueOf);
  if (isValueObject(data)) return data;
  const fields: Iterable<[unknown, unknown]> = data instanceof Map ? data : Object.entries(data);
  return new Map(Array.from(fields, ([name, field]) => [String(name), valueOf(field)]));
}

const sizeOf = (row: Row): number =>
  row.reduce<number>(
    (size, cell) => size + (typeof cell === 'string' || cell instanceof Uint8Array ? cell.length : 8),
    0,
  );

/** The first chunk ends at the limit, so that a generator is not asked for a page that nobody reads. */
export async function* inChunks<T>(
  items: AsyncIterable<T> | Iterable<T>,
  rowOf: (item: T) => Row,
  limit = Infinity,
): AsyncGenerator<readonly Row[]> {
  let [chunk, bytes, due, left]: [Row[], number, number, number] = [[], 0, Date.now() + CHUNK_MILLIS, limit];
  for await (const item of items) {
    const row = rowOf(item);
    bytes += sizeOf(row);
    if (chunk.push(row) < Math.min(CHUNK_ROWS, left) && bytes < CHUNK_BYTES && Date.now() < due) continue;
    if ((left -= chunk.length) <= 0) break;
    yield chunk;
    // A generator that never waits would keep the process from hearing of a cancellation.
    await setImmediate();
    [chunk, bytes, due] = [[], 0, Date.now() + CHUNK_MILLIS];
  }
  yield chunk;
}
