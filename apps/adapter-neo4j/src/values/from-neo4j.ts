import { notSupported, TriviumError } from '@trivium/errors';
import {
  asBuffer,
  DateValue,
  documentOf,
  floorDivide,
  INFINITE_MICROS,
  Interval,
  MICROS_PER_DAY,
  TimestampValue,
  TimeValue,
  untypedDouble,
  type Value,
} from '@trivium/values';
import { isNode, isPath, isPoint, isRelationship, isVector } from 'neo4j-driver';
import { type DateParts, isDate, isDateTime, isDuration, isTime, temporalText, type TimeParts } from './temporal-text';

/** Makes the function that turns the driver's values into ours, given what it does with temporal ones. */
function converter(temporal: (value: object) => Value | undefined): (value: unknown) => Value {
  const document = (fields: object): Value =>
    new Map(Object.entries(fields).map(([name, field]) => [name, convert(field)]));

  function convert(value: unknown): Value {
    if (typeof value === 'string' || typeof value === 'bigint' || typeof value === 'boolean') return value;
    if (typeof value === 'number') return untypedDouble(value);
    if (typeof value !== 'object' || value === null) return null;
    if (Array.isArray(value)) return value.map(convert);
    if (Object.getPrototypeOf(value) === Object.prototype) return document(value);
    if (isNode(value))
      return documentOf({ id: value.elementId, labels: value.labels, properties: document(value.properties) });
    if (isRelationship(value)) {
      const { elementId: id, type, startNodeElementId: start, endNodeElementId: end } = value;
      return documentOf({ id, type, start, end, properties: document(value.properties) });
    }
    if (isPath(value))
      return [value.start, ...value.segments.flatMap((step) => [step.relationship, step.end])].map(convert);
    if (isPoint(value))
      return document({ srid: value.srid, x: value.x, y: value.y, ...(value.z !== undefined && { z: value.z }) });
    if (value instanceof Int8Array) return asBuffer(new Uint8Array(value.buffer, value.byteOffset, value.length));
    if (isVector(value)) return [...value.asTypedArray()].map(convert);
    const converted = temporal(value);
    if (converted === undefined) throw notSupported(`Neo4j's type ${value.constructor.name}`);
    return converted;
  }
  return convert;
}

/** A cell of a Cypher result, as clients see it. */
export const cypherCell = converter(temporalText);

const DAYS_PER_400_YEARS = 146_097n;

/** The calendar repeats every 400 years, which brings any year within the range of Date. */
export function epochDays({ year, month, day }: DateParts): bigint {
  const cycles = floorDivide(year - 2000n, 400n);
  const near = Date.UTC(Number(year - cycles * 400n), Number(month) - 1, Number(day));
  return BigInt(near / 86_400_000) + cycles * DAYS_PER_400_YEARS;
}

/** Since midnight UTC, so it may lie outside the day. */
function microsOfDay(time: TimeParts & { readonly timeZoneOffsetSeconds?: bigint }): bigint {
  const seconds = (time.hour * 60n + time.minute) * 60n + time.second - (time.timeZoneOffsetSeconds ?? 0n);
  return seconds * 1_000_000n + time.nanosecond / 1000n;
}

function inRange(amount: bigint, bound: bigint, value: object): bigint {
  if (-bound < amount && amount < bound) return amount;
  throw new TriviumError('NUMERIC_OVERFLOW', `${temporalText(value)} is beyond what SQL's types hold.`);
}

const INT32_BOUND = 2n ** 31n - 1n;

function sqlTemporal(value: object): Value | undefined {
  if (isDate(value)) return new DateValue(Number(inRange(epochDays(value), INT32_BOUND, value)));
  if (isTime(value)) return new TimeValue((microsOfDay(value) + MICROS_PER_DAY) % MICROS_PER_DAY);
  if (isDateTime(value)) {
    return new TimestampValue(inRange(epochDays(value) * MICROS_PER_DAY + microsOfDay(value), INFINITE_MICROS, value));
  }
  if (!isDuration(value)) return undefined;
  const micros = value.days * MICROS_PER_DAY + value.seconds * 1_000_000n + value.nanoseconds / 1000n;
  return new Interval(Number(inRange(value.months, INT32_BOUND, value)), inRange(micros, INFINITE_MICROS, value));
}

/** A property as SQL and MQL see it: zoned values in UTC, to the microsecond. */
export const sqlValue = converter(sqlTemporal);
