import { Double, ObjectId } from 'bson';
import { Decimal } from './decimal';
import { DECIMAL128_BYTES, isPlainDecimal, writeDecimal } from './decimal128';
import { TimestampValue } from './temporal';
import { isDocument, isInt32, isList, type Value } from './value';

/** What is written as BSON without the library, which is several times slower: most cells, parameters and documents. */
type Simple = Scalar | readonly Simple[] | SimpleDocument;
type Scalar = null | boolean | number | bigint | string | Double | Decimal | ObjectId | TimestampValue;
type SimpleDocument = ReadonlyMap<string, Simple>;

const DIGIT_ZERO = 0x30;
const OBJECT_ID_BYTES = 12;
const MAX_DATE_MICROS = 8_640_000_000_000_000_000n;

/** BSON's dates are whole milliseconds, in the range of JavaScript's. */
export const isBsonDate = ({ micros }: TimestampValue): boolean =>
  micros % 1000n === 0n && -MAX_DATE_MICROS <= micros && micros <= MAX_DATE_MICROS;

export function isSimple(value: Value): value is Simple {
  if (value === null || typeof value !== 'object') return true;
  if (isList(value)) return value.every(isSimple);
  if (isDocument(value)) {
    for (const [name, field] of value) if (name.includes('\0') || !isSimple(field)) return false;
    return true;
  }
  if (value instanceof TimestampValue) return isBsonDate(value);
  return value instanceof Decimal ? isPlainDecimal(value) : value instanceof Double || value instanceof ObjectId;
}

const isSimpleList = (value: Simple): value is readonly Simple[] => Array.isArray(value);

export function typeOf(value: Simple): number {
  if (typeof value === 'number') return isInt32(value) ? 0x10 : 0x01;
  if (typeof value !== 'object') return typeof value === 'string' ? 0x02 : typeof value === 'bigint' ? 0x12 : 0x08;
  if (value === null) return 0x0a;
  if (value instanceof Decimal) return 0x13;
  if (value instanceof Double) return 0x01;
  if (value instanceof ObjectId) return 0x07;
  if (value instanceof TimestampValue) return 0x09;
  return isSimpleList(value) ? 0x04 : 0x03;
}

function digitCount(index: number): number {
  let count = 1;
  for (let bound = 10; bound <= index; bound *= 10) count++;
  return count;
}

/** A document or an array is its size, its elements and a zero. An element is its type, its name, a zero and its value. */
export function sizeOf(value: Simple): number {
  if (typeof value === 'string') return 4 + Buffer.byteLength(value) + 1;
  if (typeof value === 'boolean') return 1;
  if (typeof value !== 'object') return typeof value === 'number' && isInt32(value) ? 4 : 8;
  if (value === null) return 0;
  if (value instanceof Decimal) return DECIMAL128_BYTES;
  if (value instanceof ObjectId) return OBJECT_ID_BYTES;
  if (value instanceof Double || value instanceof TimestampValue) return 8;
  if (isSimpleList(value))
    return value.reduce<number>((size, element, index) => size + 2 + digitCount(index) + sizeOf(element), 4 + 1);
  let size = 4 + 1;
  for (const [name, field] of value) size += 2 + Buffer.byteLength(name) + sizeOf(field);
  return size;
}

/** Gives the offset after the value. */
export function write(bytes: Buffer, start: number, value: Simple): number {
  if (typeof value === 'number')
    return isInt32(value) ? bytes.writeInt32LE(value, start) : bytes.writeDoubleLE(value, start);
  if (typeof value === 'bigint') return bytes.writeBigInt64LE(BigInt.asIntN(64, value), start);
  if (typeof value === 'boolean') return bytes.writeUInt8(Number(value), start);
  if (value === null) return start;
  if (value instanceof Decimal) return writeDecimal(bytes, start, value);
  if (value instanceof Double) return bytes.writeDoubleLE(value.value, start);
  if (value instanceof TimestampValue) return bytes.writeBigInt64LE(value.millis, start);
  if (value instanceof ObjectId) {
    bytes.set(value.id, start);
    return start + OBJECT_ID_BYTES;
  }
  const body = start + 4;
  let end: number;
  if (typeof value === 'string') end = writeText(bytes, body, value);
  else end = isSimpleList(value) ? writeElements(bytes, body, value) : writeFields(bytes, body, value);
  // The size of a string does not count itself.
  bytes.writeInt32LE(end + 1 - (typeof value === 'string' ? body : start), start);
  return bytes.writeUInt8(0, end);
}

/** Up to here, copying ASCII by hand is faster than a call into Node. */
const SHORT_TEXT = 24;

function writeText(bytes: Buffer, start: number, text: string): number {
  for (let index = 0; index < text.length; index++) {
    const code = text.charCodeAt(index);
    if (code > 0x7f || text.length > SHORT_TEXT) return start + bytes.write(text, start);
    bytes[start + index] = code;
  }
  return start + text.length;
}

function writeFields(bytes: Buffer, start: number, document: SimpleDocument): number {
  let offset = start;
  for (const [name, field] of document) {
    bytes[offset] = typeOf(field);
    const nameEnd = writeText(bytes, offset + 1, name);
    bytes[nameEnd] = 0;
    offset = write(bytes, nameEnd + 1, field);
  }
  return offset;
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
