import { type Comparison, compareSql } from '@trivium/algebra';
import { required } from '@trivium/errors';
import {
  bsonUuidOf,
  DateValue,
  Decimal,
  Double,
  Interval,
  isBsonUuid,
  isDocument,
  isList,
  isNumber,
  ObjectId,
  parseUuid,
  TimestampValue,
  TimeValue,
  uuidText,
  type Value,
} from '@trivium/values';
import { NUMBER_TYPES, TEXT_TYPES } from './code';

export const DECIMAL_DIGITS = 34;
const MAX_DATE_MILLIS = 8_640_000_000_000_000n;

/** The closest value that BSON holds: no stored value lies between the two. */
function nearestStorable(value: Value): Value {
  if (value instanceof DateValue) return nearestStorable(TimestampValue.ofDate(value));
  if (value instanceof TimestampValue) {
    const { millis } = value;
    const limit = millis < 0n ? -MAX_DATE_MILLIS : MAX_DATE_MILLIS;
    return TimestampValue.ofMillis(millis * millis > limit * limit ? limit : millis);
  }
  if (!(value instanceof Decimal) || value.precision <= DECIMAL_DIGITS) return value;
  const scale = value.scale - (value.precision - DECIMAL_DIGITS) - 1;
  return scale >= 0 ? value.withScale(scale) : new Double(Number(value.toString()));
}

/** The same value as BSON holds it, or undefined if it cannot. A date is its midnight. */
export function storedForm(value: Value): Value | undefined {
  if (value instanceof TimeValue || value instanceof Interval) return undefined;
  if (isList(value)) {
    const items = value.map(storedForm);
    return items.every((item) => item !== undefined) ? items : undefined;
  }
  if (isDocument(value)) {
    const fields = storedForm([...value.values()]);
    return isList(fields) ? new Map([...value.keys()].map((name, at) => [name, fields[at] ?? null])) : undefined;
  }
  const nearest = nearestStorable(value);
  return nearest === value || compareSql(nearest, value) === 0 ? nearest : undefined;
}

/** The BSON types that compare with a scalar. Undefined for what a query cannot safely name, such as an array. */
export function typesLike(value: Value): readonly string[] | undefined {
  if (isNumber(value)) return NUMBER_TYPES;
  if (typeof value === 'string' || value instanceof ObjectId || isBsonUuid(value)) return TEXT_TYPES;
  if (value instanceof TimestampValue || value instanceof DateValue) return ['date'];
  if (value instanceof Uint8Array) return ['binData'];
  return typeof value === 'boolean' ? ['bool'] : undefined;
}

export const isObjectIdText = (value: Value): value is string =>
  typeof value === 'string' && /^[0-9a-f]{24}$/.test(value);

/** To SQL the double 0.1 and the decimal 0.1 are equal; to MongoDB they are neighbours. Gives both, the lesser first. */
function numberSpellings(value: Value): Value[] {
  const isFraction = value instanceof Decimal ? value.scale > 0 : typeof value === 'number' && !Number.isInteger(value);
  const double = isFraction && (value instanceof Decimal || typeof value === 'number') ? Number(value.toString()) : NaN;
  if (!Number.isFinite(double) || compareSql(double, value) !== 0) return [value];
  const printed = Decimal.parse(String(double));
  const order = compareSql(Decimal.parse(double.toPrecision(100)), printed) ?? 0;
  if (order === 0 || printed.precision > DECIMAL_DIGITS) return [double];
  return order < 0 ? [double, printed] : [printed, double];
}

/** Every stored value that SQL finds equal to this one. */
export function spellingsOf(value: Value): Value[] {
  if (value instanceof ObjectId) return [value.toHexString(), value];
  if (isObjectIdText(value)) return [value, ObjectId.createFromHexString(value)];
  const uuid = isBsonUuid(value) ? value : typeof value === 'string' && bsonUuidOf(value);
  if (uuid) return [uuidText(uuid), uuid];
  const stored = storedForm(value);
  return stored === undefined ? [] : numberSpellings(stored);
}

export type Inequality = Exclude<Comparison, '=' | '<>'>;

export interface Bound {
  readonly operator: Inequality;
  readonly value: Value;
}

/** `x operator wanted`, said of the value `nearest` instead. */
function boundAt(operator: Inequality, wanted: Value, nearest: Value): Bound {
  const order = compareSql(nearest, wanted) ?? 0;
  if (order === 0) return { operator, value: nearest };
  if (operator.startsWith('<')) return { operator: order < 0 ? '<=' : '<', value: nearest };
  return { operator: order > 0 ? '>=' : '>', value: nearest };
}

/** The first of the values with so many hex digits whose text is not before this one, or else the last of all. */
function nearest(text: string, digits: number, spell: (hex: string) => string): string {
  const spelled = (number: bigint): string => spell(number.toString(16).padStart(digits, '0'));
  let low = 0n;
  let high = 16n ** BigInt(digits) - 1n;
  while (low < high) {
    const middle = (low + high) / 2n;
    if (spelled(middle) < text) low = middle + 1n;
    else high = middle;
  }
  return spelled(low);
}

/** `x operator value`, as a bound for each run of BSON's order that compares with the value: strings, ObjectIds and UUIDs. */
export function boundsOf(operator: Inequality, value: Value): Bound[] {
  if (value instanceof ObjectId) return boundsOf(operator, value.toHexString());
  if (isBsonUuid(value)) return boundsOf(operator, uuidText(value));
  if (typeof value === 'string') {
    const objectId = ObjectId.createFromHexString(nearest(value, 24, (hex) => hex));
    const uuid = required(bsonUuidOf(nearest(value, 32, (hex) => required(parseUuid(hex)))));
    return [{ operator, value }, boundAt(operator, value, objectId), boundAt(operator, value, uuid)];
  }
  const spellings = numberSpellings(nearestStorable(value));
  return [boundAt(operator, value, spellings.at(operator === '<' || operator === '>=' ? 0 : -1) ?? null)];
}
