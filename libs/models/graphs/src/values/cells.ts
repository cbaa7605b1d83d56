import {
  Binary,
  BSONRegExp,
  BsonTimestamp,
  Code,
  DateValue,
  Decimal,
  type Document,
  documentOf,
  Double,
  INFINITE_DAYS,
  Interval,
  isBsonUuid,
  isDocument,
  isInt32,
  isList as isValueList,
  MICROS_PER_DAY,
  ObjectId,
  TimestampValue,
  TimeValue,
  untypedDouble,
  type Value,
} from '@trivium/values';
import { Duration } from '../temporal/duration';
import { Instant } from '../temporal/instant';
import { Point } from './point';
import { StoredInstant, StoredUuid } from './stored';
import { type CypherMap, type CypherValue, isList, isMap, Node, Path, Relationship } from './value';

/** A value as clients see it. It describes itself. */
export function toCell(value: CypherValue): Value {
  if (typeof value === 'number') return untypedDouble(value);
  if (value === null || typeof value !== 'object') return value;
  if (isList(value)) return value.map(toCell);
  if (isMap(value)) return toDocument(value);
  if (value instanceof Node)
    return documentOf({ id: value.shownId, labels: value.labels, properties: toDocument(value.properties) });
  if (value instanceof Relationship) {
    const { id, type, start, end, properties } = value;
    return documentOf({ id, type, start, end, properties: toDocument(properties) });
  }
  if (value instanceof Path) return value.elements.map(toCell);
  if (value instanceof Point)
    return toDocument(new Map<string, CypherValue>([['srid', BigInt(value.system.srid)], ...value.axes]));
  if (value instanceof StoredUuid) return value.uuid;
  return value instanceof Instant || value instanceof Duration ? value.toString() : value;
}

function toDocument(map: CypherMap): Document {
  const document = new Map<string, Value>();
  for (const [key, value] of map) document.set(key, toCell(value));
  return document;
}

/** A value of a table or a document, which must describe itself. What Cypher has no type for is text. */
export const fromCell = (value: Value): CypherValue => fromValue(value, true);

/** Its timestamp is a local datetime and no more, as it is at Neo4j. */
export const fromParameter = (value: Value): CypherValue => fromValue(value, false);

function fromValue(value: Value, isStored: boolean): CypherValue {
  if (typeof value === 'number') return isInt32(value) ? BigInt(value) : value;
  if (value === null || typeof value !== 'object' || value instanceof Uint8Array) return value;
  if (isValueList(value)) return value.map((item) => fromValue(item, isStored));
  if (isDocument(value)) return new Map(Array.from(value, ([key, item]) => [key, fromValue(item, isStored)]));
  if (value instanceof Double) return value.value;
  if (value instanceof Decimal) return value.nonFinite ? Number(value.nonFinite) : value;
  if (value instanceof DateValue)
    return Math.abs(value.days) === INFINITE_DAYS ? value.toString() : new Instant('date', value.days, 0);
  if (value instanceof TimeValue) return new Instant('localtime', 0, Number(value.micros) * 1000);
  if (value instanceof TimestampValue) {
    if (value.isInfinite) return value.toString();
    const nano = Number(value.time.micros) * 1000;
    return isStored ? new StoredInstant(value.date.days, nano) : new Instant('localdatetime', value.date.days, nano);
  }
  if (value instanceof Interval)
    return new Duration(value.months, Number(value.micros / MICROS_PER_DAY), (value.micros % MICROS_PER_DAY) * 1000n);
  if (value instanceof ObjectId) return value.toHexString();
  if (value instanceof Binary) return isStored && isBsonUuid(value) ? new StoredUuid(value) : value.value();
  if (value instanceof BSONRegExp) return `/${value.pattern}/${value.options}`;
  if (value instanceof BsonTimestamp) return `${value.t}:${value.i}`;
  return value instanceof Code ? value.code : value._bsontype;
}
