import { Interval, isInt32, MICROS_PER_DAY, TimestampValue, type Value } from '@trivium/values';
import { cypherError } from '../../errors';
import { Duration } from '../../temporal/duration';
import { hasDate, Instant } from '../../temporal/instant';
import { toCell } from '../../values/cells';
import { Point } from '../../values/point';
import { type CypherValue, isElement, isList, isMap, kindOf, Path } from '../../values/value';

function encode(key: string, value: CypherValue, temporal: (value: Instant | Duration) => Value | undefined): Value {
  const inner = (item: CypherValue): Value => encode(key, item, temporal);
  if (isList(value)) return value.map(inner);
  if (isMap(value)) return new Map(Array.from(value, ([name, item]) => [name, inner(item)]));
  if (typeof value === 'bigint') return isInt32(Number(value)) ? Number(value) : value;
  const isForeign = isElement(value) || value instanceof Path || value instanceof Point;
  const isTemporal = value instanceof Instant || value instanceof Duration;
  const encoded = isForeign ? undefined : isTemporal ? temporal(value) : toCell(value);
  if (encoded !== undefined) return encoded;
  throw cypherError('TypeError', 'InvalidPropertyType', `The property "${key}" cannot hold a ${kindOf(value)}.`);
}

/** A zoned value is stored as UTC. */
const timestampOf = (value: Instant | Duration): TimestampValue | undefined =>
  value instanceof Instant && hasDate(value.kind) ? new TimestampValue(value.epochNanos / 1000n) : undefined;

const intervalOf = ({ months, days, nanos }: Duration): Interval =>
  new Interval(months, BigInt(days) * MICROS_PER_DAY + nanos / 1000n);

/** A property as a value that a column's type can then take or refuse. A time goes by its text. */
export const columnValue = (key: string, value: CypherValue): Value =>
  encode(key, value, (temporal) =>
    temporal instanceof Duration ? intervalOf(temporal) : (timestampOf(temporal) ?? temporal.toString()),
  );

/** A property as a document's field. BSON's only temporal type is the timestamp in milliseconds. */
export const fieldValue = (key: string, value: CypherValue): Value =>
  encode(key, value, (temporal) => {
    const timestamp = timestampOf(temporal);
    return timestamp && TimestampValue.ofMillis(timestamp.millis);
  });
