import { Binary, BSONRegExp, Code, Double, MaxKey, MinKey, ObjectId, Timestamp } from 'bson';
import { Decimal } from './decimal';
import { DateValue, Interval, MICROS_PER_DAY, TimestampValue, TimeValue } from './temporal';
import { isDocument, isList, type Value } from './value';

/** BSON's order of types, with SQL's times and intervals after its dates. */
const ranks = {
  minKey: 1,
  null: 2,
  number: 3,
  text: 4,
  document: 5,
  array: 6,
  binary: 7,
  objectId: 8,
  boolean: 9,
  date: 10,
  time: 11,
  interval: 12,
  bsonTimestamp: 13,
  regex: 14,
  code: 15,
  maxKey: 16,
};

type Numeric = number | bigint | Double | Decimal;

export const isNumber = (value: Value | undefined): value is Numeric =>
  typeof value === 'number' || typeof value === 'bigint' || value instanceof Double || value instanceof Decimal;

/** Values of one rank compare by value; all numbers share one. */
export function rankOf(value: Value): number {
  if (typeof value === 'string') return ranks.text;
  if (isNumber(value)) return ranks.number;
  if (value === null) return ranks.null;
  if (typeof value === 'boolean') return ranks.boolean;
  if (value instanceof TimestampValue || value instanceof DateValue) return ranks.date;
  if (value instanceof ObjectId) return ranks.objectId;
  if (isDocument(value)) return ranks.document;
  if (isList(value)) return ranks.array;
  if (value instanceof Uint8Array || value instanceof Binary) return ranks.binary;
  if (value instanceof TimeValue) return ranks.time;
  if (value instanceof Interval) return ranks.interval;
  if (value instanceof Timestamp) return ranks.bsonTimestamp;
  if (value instanceof BSONRegExp) return ranks.regex;
  if (value instanceof Code) return ranks.code;
  return value instanceof MaxKey ? ranks.maxKey : value instanceof MinKey ? ranks.minKey : ranks.null;
}

/** By code point. JavaScript's own `<` puts surrogate pairs before U+E000. */
export function compareText(left: string, right: string): number {
  if (left === right) return 0;
  let index = 0;
  while (left.charCodeAt(index) === right.charCodeAt(index)) index++;
  return Math.sign((left.codePointAt(index) ?? -1) - (right.codePointAt(index) ?? -1));
}

const isPlainNumber = (value: Value): value is number | bigint =>
  typeof value === 'bigint' || (typeof value === 'number' && !Number.isNaN(value));

/** A total order, BSON's: by rank, then by value. NaN is the least number and equals itself. Gives -1, 0 or 1. */
export function compareValues(left: Value, right: Value): number {
  if (typeof left === 'string' && typeof right === 'string') return compareText(left, right);
  if (isPlainNumber(left) && isPlainNumber(right)) return left < right ? -1 : left > right ? 1 : 0;
  const byRank = Math.sign(rankOf(left) - rankOf(right));
  if (byRank !== 0) return byRank;
  const [a, b] = [orderKey(left), orderKey(right)];
  return a < b ? -1 : a > b ? 1 : 0;
}

/**
 * A string of bytes (Latin-1) that sorts as the value does, and is the same for equal values, so that it also keys a
 * Map. No key is a prefix of another. It is never stored.
 */
export const orderKey = (value: Value): string => String.fromCharCode(rankOf(value)) + keyWithinRank(value);

const END = '\0';

const textKey = (text: string): string =>
  `${(Buffer.byteLength(text) === text.length ? text : Buffer.from(text).toString('latin1')).replaceAll('\0', '\0\x01')}\0\0`;

const integerKey = (value: bigint | number): string => (BigInt(value) + (1n << 95n)).toString(16).padStart(24, '0');

function keyWithinRank(value: Value): string {
  if (typeof value === 'string') return textKey(value);
  if (isNumber(value)) return numberKey(value);
  if (typeof value === 'boolean') return value ? '1' : '0';
  if (isList(value)) return value.map(orderKey).join('') + END;
  if (isDocument(value)) {
    const fields = Array.from(
      value,
      ([name, field]) => String.fromCharCode(rankOf(field)) + textKey(name) + keyWithinRank(field),
    );
    return fields.join('') + END;
  }
  if (value instanceof DateValue) return integerKey(TimestampValue.ofDate(value).micros);
  if (value instanceof TimestampValue || value instanceof TimeValue) return integerKey(value.micros);
  if (value instanceof Interval) return integerKey(BigInt(value.months) * 30n * MICROS_PER_DAY + value.micros);
  if (value instanceof ObjectId) return value.toHexString();
  if (value instanceof Uint8Array) return binaryKey(0, value);
  if (value instanceof Binary) return binaryKey(value.sub_type, value.value());
  if (value instanceof Timestamp) return integerKey(value.toBigInt());
  if (value instanceof BSONRegExp) return textKey(value.pattern) + textKey(value.options);
  return value instanceof Code ? textKey(value.code) : '';
}

const binaryKey = (subtype: number, bytes: Uint8Array): string =>
  integerKey(bytes.length) + String.fromCharCode(subtype) + Buffer.from(bytes).toString('latin1');

const EXPONENT_BIAS = 5_000_000;
const nonFiniteKeys: Readonly<Record<string, string>> = { NaN: '0', '-Infinity': '1', Infinity: '5' };

/** The sign, the exponent, then the digits. A fractional double counts as the decimal that it prints as. */
function numberKey(value: Numeric): string {
  const plain = value instanceof Double ? value.value : value;
  const text = String(typeof plain === 'number' && Number.isInteger(plain) ? BigInt(plain) : plain);
  const special = nonFiniteKeys[text];
  if (special) return special;
  const [, sign, whole = '', fraction = '', power = '0'] = /^(-?)(\d+)(?:\.(\d+))?(?:e(.+))?$/.exec(text) ?? [];
  const all = whole + fraction;
  const first = all.search(/[1-9]/);
  if (first < 0) return '3';
  let end = all.length;
  while (all[end - 1] === '0') end--;
  const magnitude = String(EXPONENT_BIAS + whole.length - first + Number(power)) + all.slice(first, end);
  return sign ? `2${magnitude.replace(/\d/g, (digit) => String(9 - Number(digit)))}:` : `4${magnitude}.`;
}
