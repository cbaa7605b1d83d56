import { isUtf8 } from 'node:buffer';
import { TriviumError } from '@trivium/errors';
import {
  Binary,
  Decimal,
  isDocument,
  isNumber,
  ObjectId,
  TimestampValue,
  untypedDouble,
  type Value,
} from '@trivium/values';
import { parseDate } from '../calendar/parse';
import { formatDate, ISO_FORMAT } from '../calendar/format';
import { millisOf, UTC } from '../calendar/zone';
import { invalid } from '../errors';
import { fit } from '../values/decimal128';
import { asChoice, asInteger, optional } from '../values/expect';
import { briefly } from '../values/format';
import { isFiniteValue, isInt, isIntegral, type Numeric, toDecimal, toDouble, truncated } from '../values/numbers';
import { bsonTypeOf, bsonTypes, bytesOf, instantOf, isDate, isNullish, isTruthy, type Maybe } from '../values/types';
import { named, type Operator, type Operators, positional, strict } from './operator';

const unconvertible = (value: Maybe, type: string): TriviumError =>
  new TriviumError('INVALID_VALUE', `Cannot convert ${briefly(value)} to ${type}.`);

/** As C prints it with `%g`, given enough digits. */
function doubleText(value: number): string {
  if (!Number.isFinite(value) || value === 0) return Object.is(value, -0) ? '-0' : String(value);
  const [digits = '', exponent = ''] = value.toExponential().split('e');
  if (Number(exponent) >= -4 && Number(exponent) < 16) return String(value);
  return `${digits}e${exponent.charAt(0)}${exponent.slice(1).padStart(2, '0')}`;
}

const BINARY_FORMATS = ['base64', 'base64url', 'hex', 'utf8', 'uuid', 'auto'] as const;
type BinaryFormat = (typeof BINARY_FORMATS)[number];

function binaryText(value: Maybe, format: BinaryFormat): string {
  const bytes = Buffer.from(bytesOf(value) ?? []);
  const isUuid = value instanceof Binary && value.sub_type === Binary.SUBTYPE_UUID;
  if (format === 'auto' || (format === 'uuid' && isUuid)) return textOf(value);
  if (format === 'uuid' || (format === 'utf8' && !isUtf8(bytes))) throw unconvertible(value, 'string');
  return format === 'hex' ? bytes.toString('hex').toUpperCase() : bytes.toString(format);
}

function binaryOf(value: Value, format: BinaryFormat, subtype: number): Value {
  const isUuid = subtype === Binary.SUBTYPE_UUID;
  if (bytesOf(value) && (value instanceof Binary ? value.sub_type : 0) === subtype) return value;
  if (typeof value !== 'string' || format === 'auto' || (format === 'uuid') !== isUuid)
    throw unconvertible(value, 'binData');
  const bytes = format === 'uuid' ? Buffer.from(value.replaceAll('-', ''), 'hex') : Buffer.from(value, format);
  if (isUuid && bytes.length !== 16) throw unconvertible(value, 'binData');
  const binary = subtype === 0 ? bytes : new Binary(bytes, subtype);
  // Node skips what it cannot decode, so the text is valid only if it comes back.
  const plain = (text: string): string => (format === 'utf8' ? text : text.toLowerCase().replace(/=+$/, ''));
  if (plain(binaryText(binary, format)) !== plain(value)) throw unconvertible(value, 'binData');
  return binary;
}

export function textOf(value: Maybe): string {
  if (typeof value === 'string') return value;
  if (typeof value === 'boolean' || typeof value === 'bigint' || value instanceof Decimal) return value.toString();
  if (isNumber(value)) return doubleText(toDouble(value));
  if (isDate(value)) return formatDate(millisOf(value), ISO_FORMAT, UTC);
  if (value instanceof ObjectId) return value.toHexString();
  if (value instanceof Binary && value.sub_type === Binary.SUBTYPE_UUID) return value.toUUID().toHexString();
  if (bytesOf(value)) return binaryText(value, 'base64');
  throw unconvertible(value, 'string');
}

const WHOLE = /^[+-]?\d{1,40}$/;
const REAL = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d{1,4})?$/i;

function parseNumber(text: string): Decimal | undefined {
  if (/^[+-]?inf(inity)?$/i.test(text)) return Decimal.parse(text.startsWith('-') ? '-Infinity' : 'Infinity');
  if (/^[+-]?nan$/i.test(text)) return Decimal.parse('NaN');
  return REAL.test(text) ? fit(Decimal.parse(text)) : undefined;
}

function numberOf(value: Value, type: 'int' | 'long' | 'double' | 'decimal'): Numeric {
  if (isNumber(value)) return value;
  if (typeof value === 'boolean') return Number(value);
  if (isDate(value) && type !== 'int') return instantOf(value).millis;
  const isReadable = typeof value === 'string' && (type === 'double' || type === 'decimal' || WHOLE.test(value));
  const parsed = isReadable ? parseNumber(value) : undefined;
  if (!parsed) throw unconvertible(value, type);
  return parsed;
}

function wholeOf(value: Value, type: 'int' | 'long'): bigint {
  const number = numberOf(value, type);
  const whole = isFiniteValue(number) ? truncated(number) : undefined;
  if (whole === undefined || BigInt.asIntN(type === 'int' ? 32 : 64, whole) !== whole) throw unconvertible(value, type);
  return whole;
}

const conversions = {
  string: textOf,
  bool: isTruthy,
  int: (value) => Number(wholeOf(value, 'int')),
  long: (value) => wholeOf(value, 'long'),
  decimal: (value) => toDecimal(numberOf(value, 'decimal')),
  double(value) {
    const number = numberOf(value, 'double');
    if (!isIntegral(number) && isFiniteValue(number) && !Number.isFinite(toDouble(number))) {
      throw unconvertible(value, 'double');
    }
    return untypedDouble(toDouble(number));
  },
  objectId(value) {
    if (value instanceof ObjectId) return value;
    if (typeof value === 'string' && /^[\da-f]{24}$/i.test(value)) return new ObjectId(value);
    throw unconvertible(value, 'objectId');
  },
  date(value) {
    if (isDate(value)) return value;
    if (typeof value === 'string') return TimestampValue.ofMillis(parseDate(value));
    if (isInt(value)) throw unconvertible(value, 'date');
    return TimestampValue.ofMillis(isNumber(value) ? wholeOf(value, 'long') : millisOf(value));
  },
} satisfies Record<string, (value: Value) => Value>;

type Target = keyof typeof conversions;

const isTarget = (name: string): name is Target => Object.hasOwn(conversions, name);

function typeNamed(type: Value): string {
  const isWanted = ([name, { code }]: [string, { code: number }]): boolean =>
    typeof type === 'string' ? name === type : code === asInteger(type);
  const [name] = Object.entries(bsonTypes).find(isWanted) ?? [];
  if (name === undefined) throw invalid(`Unknown type ${briefly(type)}.`);
  return name;
}

export const convertTo = (type: Target, value: Value): Value => conversions[type](value);

const shorthand = (type: Target): Operator => strict(1, ([value]) => convertTo(type, value ?? null));

export const conversionOperators: Operators = {
  $type: positional(1, ([value]) => bsonTypeOf(value)),
  $isNumber: positional(1, ([value]) => isNumber(value)),
  $toString: shorthand('string'),
  $toBool: shorthand('bool'),
  $toInt: shorthand('int'),
  $toLong: shorthand('long'),
  $toDouble: shorthand('double'),
  $toDecimal: shorthand('decimal'),
  $toObjectId: shorthand('objectId'),
  $toDate: shorthand('date'),

  $toUUID: strict(1, ([value]) => binaryOf(value ?? null, 'uuid', Binary.SUBTYPE_UUID)),
  $convert: named(['input', 'to'], ['onError', 'onNull', 'format'], (args) => {
    const [input, written] = [args.get('input'), args.get('to')];
    const [to, subtype] = isDocument(written) ? [written.get('type'), written.get('subtype')] : [written];
    const format = optional(args.get('format') ?? undefined, (name) => asChoice(name, BINARY_FORMATS));
    const target = isNullish(to) ? undefined : typeNamed(to);
    if (isNullish(input)) return args.has('onNull') ? args.get('onNull') : null;
    try {
      if (target === undefined) return null;
      if (target === 'binData') return binaryOf(input, format ?? 'auto', asInteger(subtype ?? 0, 0));
      if (target === 'string' && format && bytesOf(input)) return binaryText(input, format);
      if (!isTarget(target)) throw unconvertible(input, target);
      return convertTo(target, input);
    } catch (thrown) {
      if (thrown instanceof TriviumError && args.has('onError')) return args.get('onError');
      throw thrown;
    }
  }),
};
