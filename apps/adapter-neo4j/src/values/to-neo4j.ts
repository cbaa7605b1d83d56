import { TriviumError } from '@trivium/errors';
import {
  DateValue,
  Decimal,
  Double,
  floorDivide,
  INFINITE_DAYS,
  Interval,
  isDocument,
  isInt32,
  isList,
  MICROS_PER_DAY,
  TimestampValue,
  TimeValue,
  type Value,
  withoutBson,
} from '@trivium/values';
import { Duration, LocalDateTime, LocalTime, Date as Neo4jDate } from 'neo4j-driver';

const LAST_YEAR = 999_999_999n;

/** An infinite date becomes the furthest that Neo4j has, which compares the same way. */
function dateParts(date: DateValue): [year: bigint, month: bigint, day: bigint] {
  if (Math.abs(date.days) === INFINITE_DAYS) return [BigInt(Math.sign(date.days)) * LAST_YEAR, 1n, 1n];
  const [year = 0n, month = 0n, day = 0n] = date
    .toString()
    .split(/(?<=\d)-/)
    .map(BigInt);
  return [year, month, day];
}

function timeParts({ micros }: TimeValue): [hour: bigint, minute: bigint, second: bigint, nanosecond: bigint] {
  const seconds = micros / 1_000_000n;
  return [seconds / 3600n, (seconds / 60n) % 60n, seconds % 60n, (micros % 1_000_000n) * 1000n];
}

function durationOf({ months, micros }: Interval): Duration<bigint> {
  const [days, rest] = [micros / MICROS_PER_DAY, micros % MICROS_PER_DAY];
  const seconds = floorDivide(rest, 1_000_000n);
  return new Duration(BigInt(months), days, seconds, (rest - seconds * 1_000_000n) * 1000n);
}

/** Neo4j has no decimals. One that a float would print differently is refused, not rounded. */
function numberOf(decimal: Decimal): bigint | number {
  if (decimal.nonFinite) return Number(decimal.nonFinite);
  if (decimal.scale === 0 && BigInt.asIntN(64, decimal.unscaled) === decimal.unscaled) return decimal.unscaled;
  const float = Number(decimal.toString());
  const printed = Number.isFinite(float) ? Decimal.parse(String(float)) : undefined;
  if (printed?.withScale(decimal.scale).unscaled === decimal.unscaled) return float;
  throw new TriviumError('NUMERIC_OVERFLOW', `Neo4j cannot hold ${decimal.toString()} without losing digits.`);
}

/** The driver's form of a value that describes itself. It sends a bigint as an integer and a number as a float. */
export function toNeo4j(original: Value): unknown {
  const value = withoutBson(original);
  if (typeof value === 'number') return isInt32(value) ? BigInt(value) : value;
  if (typeof value !== 'object' || value === null) return value;
  if (isList(value)) return value.map(toNeo4j);
  if (isDocument(value)) return Object.fromEntries(Array.from(value, ([name, field]) => [name, toNeo4j(field)]));
  if (value instanceof Double) return value.value;
  if (value instanceof Decimal) return numberOf(value);
  if (value instanceof DateValue) return new Neo4jDate(...dateParts(value));
  if (value instanceof TimeValue) return new LocalTime(...timeParts(value));
  if (value instanceof TimestampValue) return new LocalDateTime(...dateParts(value.date), ...timeParts(value.time));
  if (value instanceof Interval) return durationOf(value);
  return new Int8Array(value.buffer, value.byteOffset, value.length);
}
