import { Decimal } from './decimal';
import { DECIMAL128_BYTES, isPlainDecimal, writeDecimal } from './decimal128';
import { isInt32, isList, type Value } from './value';

/** What is written as BSON without the library: most cells, the parameters of most statements, and lists of join keys. */
type Simple = null | number | bigint | string | Decimal | readonly Simple[];

const DIGIT_ZERO = 0x30;

export const isSimple = (value: Value): value is Simple =>
  value === null ||
  typeof value === 'number' ||
  typeof value === 'bigint' ||
  typeof value === 'string' ||
  (value instanceof Decimal && isPlainDecimal(value)) ||
  (isList(value) && value.every(isSimple));

export function typeOf(value: Simple): number {
  if (value === null) return 0x0a;
  if (value instanceof Decimal) return 0x13;
  if (typeof value === 'number') return isInt32(value) ? 0x10 : 0x01;
  return typeof value === 'bigint' ? 0x12 : typeof value === 'string' ? 0x02 : 0x04;
}

function digitCount(index: number): number {
  let count = 1;
  for (let bound = 10; bound <= index; bound *= 10) count++;
  return count;
}

/** An array is its size, its elements and a zero. An element is its type, its index as text, a zero and its value. */
export function sizeOf(value: Simple): number {
  if (value === null) return 0;
  if (value instanceof Decimal) return DECIMAL128_BYTES;
  if (typeof value === 'string') return 4 + Buffer.byteLength(value) + 1;
  if (typeof value !== 'object') return typeof value === 'number' && isInt32(value) ? 4 : 8;
  return value.reduce<number>((size, element, index) => size + 2 + digitCount(index) + sizeOf(element), 4 + 1);
}

/** Gives the offset after the value. */
export function write(bytes: Buffer, start: number, value: Simple): number {
  if (value === null) return start;
  if (value instanceof Decimal) return writeDecimal(bytes, start, value);
  if (typeof value === 'bigint') return bytes.writeBigInt64LE(value, start);
  if (typeof value === 'number')
    return isInt32(value) ? bytes.writeInt32LE(value, start) : bytes.writeDoubleLE(value, start);
  const body = start + 4;
  const end = typeof value === 'string' ? body + bytes.write(value, body) : writeElements(bytes, body, value);
  // Only an array's size counts itself.
  bytes.writeInt32LE(end + 1 - (typeof value === 'string' ? body : start), start);
  return bytes.writeUInt8(0, end);
}

const writeElements = (bytes: Buffer, start: number, list: readonly Simple[]): number =>
  list.reduce<number>((offset, element, index) => {
    const nameEnd = offset + 1 + digitCount(index);
    bytes[offset] = typeOf(element);
    for (let at = nameEnd - 1, rest = index; at > offset; at--, rest = Math.floor(rest / 10))
      bytes[at] = DIGIT_ZERO + (rest % 10);
    bytes[nameEnd] = 0;
    return write(bytes, nameEnd + 1, element);
  }, start);
