import {
  asBuffer,
  Binary,
  BSONRegExp,
  BsonTimestamp,
  Code,
  Decimal,
  Interval,
  isDocument,
  isList,
  isNumber,
  ObjectId,
  TimeValue,
} from '@trivium/values';
import { BY_CODE_POINT, type Collation } from './collation';
import { compareNumbers, isNaNValue, type Numeric, toDouble, toExact } from './numbers';
import { type BsonType, bsonTypeOf, bsonTypes, bytesOf, instantOf, isDate, type Maybe } from './types';

/** The letter that starts the key of every value of the type. */
export const keyPrefix = (type: BsonType): string => String.fromCharCode(0x41 + bsonTypes[type].rank);

/**
 * Text that is the same for two values exactly when MongoDB holds them equal. Except within documents and arrays, keys
 * also sort by code point as their values do. Collections store keys, so this must never change.
 */
export const valueKey = (value: Maybe, collation: Collation = BY_CODE_POINT): string =>
  keyPrefix(bsonTypeOf(value)) + bodyOf(value, collation);

/** Text that sorts by code point as the value does, also within documents and arrays. It is never stored. */
export function orderText(value: Maybe): string {
  if (isList(value)) return keyPrefix('array') + value.map((item) => `${orderText(item)}\0`).join('');
  if (!isDocument(value)) return valueKey(value);
  const fields = Array.from(
    value,
    ([name, field]) => `${keyPrefix(bsonTypeOf(field))}${escaped(name)}\0${orderText(field)}\0`,
  );
  return keyPrefix('object') + fields.join('');
}

const hex = (value: number | bigint, digits: number): string => value.toString(16).padStart(digits, '0');

const counted = (text: string): string => `${text.length}:${text}`;

/** PostgreSQL text cannot hold U+0000. */
const escaped = (text: string): string =>
  text.includes('\0') || text.includes('\x01')
    ? text.replaceAll('\x01', '\x01\x02').replaceAll('\0', '\x01\x01')
    : text;

function bodyOf(value: Maybe, collation: Collation): string {
  if (typeof value === 'string') return escaped(collation.representative(value));
  if (isNumber(value)) return numberBody(value);
  if (typeof value === 'boolean') return value ? '1' : '0';
  if (value instanceof ObjectId) return value.toHexString();
  if (isDate(value)) return hex(instantOf(value).micros + 2n ** 79n, 20);
  if (isList(value)) return value.map((item) => counted(valueKey(item, collation))).join('');
  if (isDocument(value)) {
    return Array.from(value, ([name, field]) => counted(name) + counted(valueKey(field, collation))).join('');
  }
  if (value instanceof BsonTimestamp) return hex(value.t, 8) + hex(value.i, 8);
  if (value instanceof BSONRegExp) return `${escaped(value.pattern)}\x01\x01${value.options}`;
  if (value instanceof Code) return escaped(value.code);
  if (value instanceof TimeValue) return `t${value.toString()}`;
  if (value instanceof Interval) return `i${value.months}:${value.micros}`;
  const bytes = bytesOf(value);
  const subtype = value instanceof Binary ? value.sub_type : 0;
  return bytes ? hex(bytes.length, 8) + hex(subtype, 2) + asBuffer(bytes).toString('hex') : '';
}

const scratch = Buffer.alloc(8);

/** The bits of a double in hex, changed so that they sort as the numbers do. */
function orderedBits(value: number): string {
  scratch.writeDoubleBE(Math.abs(value));
  scratch[0] = (scratch[0] ?? 0) | 0x80;
  if (value < 0) for (let index = 0; index < 8; index++) scratch[index] = ~(scratch[index] ?? 0);
  return scratch.toString('hex');
}

function withoutLastZeros(digits: string): string {
  let end = digits.length;
  while (digits[end - 1] === '0') end--;
  return digits.slice(0, end);
}

/** The greatest double that is not above the number, followed by the number's own digits if it is not that double. */
function numberBody(value: Numeric): string {
  if (isNaNValue(value)) return '';
  const nearest = toDouble(value);
  const excess = typeof value === 'bigint' || value instanceof Decimal ? compareNumbers(value, nearest) : 0;
  const bits = orderedBits(nearest);
  if (excess === 0) return withoutLastZeros(bits);
  return (excess > 0 ? bits : hex(BigInt(`0x${bits}`) - 1n, 16)) + orderedDigits(toExact(value));
}

function orderedDigits({ unscaled, scale }: Decimal): string {
  const digits = (unscaled < 0n ? -unscaled : unscaled).toString();
  const text = `${5_000_000 + digits.length - scale}${withoutLastZeros(digits)}`;
  return unscaled < 0n ? `${text.replace(/\d/g, (digit) => String(9 - Number(digit)))}~` : text;
}
