import { type Literal, literal } from '@trivium/algebra';
import {
  type DataType,
  DateValue,
  Decimal,
  isFloat,
  isNumeric,
  TimestampValue,
  TimeValue,
  typeOfValue,
  types,
  type Value,
} from '@trivium/values';
import { Instant } from '../../temporal/instant';
import { isStorableText } from '../../values/graph-json';
import { fitsInteger } from '../../values/numbers';
import { type CypherValue, kindOf, type ValueKind } from '../../values/value';

/** The kinds of value that a column of the type gives, where SQL compares them as Cypher does. Empty where it does not. */
export function kindsOf(type: DataType): readonly ValueKind[] {
  if (isNumeric(type)) return ['integer', 'float'];
  if (type.kind === 'text') return type.declared === 'CHAR' || type.declared === 'JSON' ? [] : ['string'];
  if (type.kind === 'boolean' || type.kind === 'date') return [type.kind];
  if (type.kind === 'time') return ['localtime'];
  return type.kind === 'timestamp' ? ['localdatetime'] : [];
}

export const isOfKind = (value: CypherValue, type: DataType): boolean => kindsOf(type).includes(kindOf(value));

const MAX_SQL_DAYS = 2_000_000;

function sqlInstant({ kind, day, nano, epochNanos }: Instant): Value | undefined {
  if (nano % 1000 !== 0 || Math.abs(day) > MAX_SQL_DAYS) return undefined;
  if (kind === 'date') return new DateValue(day);
  return kind === 'localtime' ? new TimeValue(epochNanos / 1000n) : new TimestampValue(epochNanos / 1000n);
}

/** The constant for a comparison with a column of the type; undefined if SQL would read it in another way. */
export function constantFor(value: CypherValue, type: DataType): Literal | undefined {
  if (!isOfKind(value, type)) return undefined;
  if (typeof value === 'number') {
    // As an integer, a whole float compares exactly with large integers, and can use their index.
    const isWhole = Number.isInteger(value) && !isFloat(type) && fitsInteger(BigInt(value));
    if (isWhole) return literal(BigInt(value), types.bigint);
    return Number.isFinite(value) ? literal(value, types.double) : undefined;
  }
  if (typeof value === 'string') return isStorableText(value) ? literal(value, types.text) : undefined;
  const isPlain = typeof value === 'bigint' || typeof value === 'boolean' || value instanceof Decimal;
  const converted = value instanceof Instant ? sqlInstant(value) : isPlain ? value : undefined;
  return converted === undefined ? undefined : literal(converted, typeOfValue(converted));
}
