import { TriviumError } from '@trivium/errors';
import * as cypher from '@trivium/graphs';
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
import { DateTime, Duration, LocalDateTime, LocalTime, Date as Neo4jDate, Point, Time } from 'neo4j-driver';

const LAST_YEAR = 999_999_999n;
const NANOS_PER_SECOND = 1_000_000_000n;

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

function temporalOf({ kind, day, nano, offset, region }: cypher.Instant): unknown {
  const date = dateParts(new DateValue(day));
  const [hour, minute, second] = timeParts(new TimeValue(BigInt(nano) / 1000n));
  const time = [hour, minute, second, BigInt(nano) % NANOS_PER_SECOND] as const;
  if (kind === 'date') return new Neo4jDate(...date);
  if (kind === 'localtime') return new LocalTime(...time);
  if (kind === 'time') return new Time(...time, BigInt(offset));
  if (kind === 'localdatetime') return new LocalDateTime(...date, ...time);
  return new DateTime(...date, ...time, BigInt(offset), region);
}

/** The driver's form of a property as Cypher has it. */
export function driverValue(value: cypher.CypherValue): unknown {
  if (cypher.isList(value)) return value.map(driverValue);
  if (value instanceof cypher.Instant) return temporalOf(value);
  if (value instanceof cypher.Duration) {
    const seconds = floorDivide(value.nanos, NANOS_PER_SECOND);
    return new Duration(BigInt(value.months), BigInt(value.days), seconds, value.nanos - seconds * NANOS_PER_SECOND);
  }
  if (value instanceof cypher.Point) {
    const [x = 0, y = 0, z] = value.coordinates;
    return new Point(BigInt(value.system.srid), x, y, z);
  }
  return value instanceof Uint8Array ? toNeo4j(value) : value;
}
