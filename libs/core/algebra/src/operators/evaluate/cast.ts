import { TriviumError } from '@trivium/errors';
import {
  Binary,
  convert,
  type DataType,
  DateValue,
  Decimal,
  Double,
  floorDivide,
  formatType,
  fromZone,
  Interval,
  isDocument,
  isFloat,
  isJson,
  isJsonb,
  isList,
  jsonbText,
  parseJson,
  parseUuid,
  TimestampValue,
  TimeValue,
  toZone,
  typeOfValue,
  types,
  untyped,
  type Value,
  zoneOf,
} from '@trivium/values';
import { innermost, isChar } from '../type-rules';
import { parseArray } from './array-input';
import { readInstant, readTime } from './date-input';
import { overflow } from './errors';
import { parseInterval } from './interval-input';
import { floatText, textOf } from './text-form';

const refusal = (value: Value, from: DataType, to: DataType): TriviumError =>
  new TriviumError(
    'INVALID_VALUE',
    `Cannot cast ${typeof value === 'string' ? `"${value.slice(0, 80)}"` : formatType(from)} to ${formatType(to)}.`,
  );

/** SQL's CAST, on one value. */
export function castValue(value: Value, from: DataType, to: DataType): Value {
  if (value === null) return null;
  if (isJson(from) && typeof value === 'string') {
    if (to.kind === 'any') return parseJson(value);
    if (value === 'null' && to.kind !== 'text') return null;
  }
  if (to.kind === 'any')
    return from.kind === 'array' && isJson(from.element)
      ? castValue(value, from, types.array(to))
      : untyped(value, from);
  if (from.kind === 'any' && isJsonb(to)) return jsonbText(value);
  const zone = zoneOf(from);
  if (zone && !zoneOf(to) && value instanceof TimestampValue)
    return castValue(toZone(value, zone), types.timestamp, to);
  if (from.kind === 'any') {
    // A time in a document is an instant.
    const isInstant = value instanceof TimestampValue && zoneOf(to) !== undefined;
    const own = isList(value) ? types.array(types.any) : isInstant ? to : typeOfValue(value);
    if (own.kind !== 'any')
      return castValue(value instanceof Double ? value.value : (convert(value, own) ?? value), own, to);
  }
  const isRead = typeof value === 'string' && to.kind !== 'text' && to.kind !== 'binary';
  const result = castKnown(isRead ? value.trim() : value, from, to);
  if (result === undefined) throw refusal(value, from, to);
  return result;
}

function castKnown(value: Value, from: DataType, to: DataType): Value | undefined {
  switch (to.kind) {
    case 'null':
    case 'any':
      return undefined;
    case 'boolean':
      return toBoolean(value);
    case 'tinyint':
    case 'smallint':
    case 'integer':
    case 'bigint':
      return toInteger(value, from, to);
    case 'real':
    case 'double':
      return toFloat(value, to);
    case 'decimal': {
      const decimal = toDecimal(value, from);
      return decimal && fitDecimal(decimal, to);
    }
    case 'text':
      if (to.format === 'uuid') return parseUuid(value instanceof Binary ? value.toString('hex') : textOf(value, from));
      if (to.format === 'jsonb') return jsonbText(typeof value === 'string' ? parseJson(value) : untyped(value, from));
      return fitText(isChar(from) ? trimBlanks(textOf(value, from)) : textOf(value, from), to.length, isChar(to));
    case 'binary': {
      const bytes = typeof value === 'string' ? Buffer.from(value) : value instanceof Binary ? value.value() : value;
      return bytes instanceof Uint8Array ? bytes.subarray(0, to.length) : undefined;
    }
    case 'date':
      return toTimestamp(value, from, to)?.date;
    case 'time': {
      const time = typeof value === 'string' ? readTime(value) : value instanceof TimestampValue ? value.time : value;
      return time instanceof TimeValue ? new TimeValue(cutMicros(time.micros, to.precision)) : undefined;
    }
    case 'timestamp': {
      const time = toTimestamp(value, from, to);
      return time && !time.isInfinite ? new TimestampValue(cutMicros(time.micros, to.precision)) : time;
    }
    case 'interval':
      return typeof value === 'string' ? parseInterval(value) : value instanceof Interval ? value : undefined;
    case 'document': {
      const document = typeof value === 'string' ? parseJson(value) : untyped(value, from);
      return isDocument(document) ? document : undefined;
    }
    case 'array': {
      if (typeof value === 'string' && value.startsWith('{') && !isJson(from)) {
        const texts = parseArray(value);
        const read = (item: Value): Value =>
          isList(item) ? item.map(read) : castValue(item, types.text, innermost(to));
        return read(texts);
      }
      const list = typeof value === 'string' ? parseJson(value) : value;
      if (!isList(list)) return undefined;
      const element = from.kind === 'array' ? from.element : types.any;
      // A column of one dimension may still hold nested arrays.
      const isNested = (item: Value): boolean => isList(item) && !['array', 'any', 'text'].includes(to.element.kind);
      return list.map((item) =>
        isNested(item) ? castValue(item, types.array(element), to) : castValue(item, element, to.element),
      );
    }
    case 'row': {
      if (!isDocument(value) || value.size !== to.fields.length) return undefined;
      const values = [...value.values()];
      const typeAt = (index: number): DataType =>
        (from.kind === 'row' ? from.fields[index]?.type : undefined) ?? types.any;
      return new Map(
        to.fields.map(({ name, type }, index) => [name, castValue(values[index] ?? null, typeAt(index), type)]),
      );
    }
  }
}

function trimBlanks(text: string): string {
  let end = text.length;
  while (text[end - 1] === ' ') end--;
  return text.slice(0, end);
}

function fitText(text: string, length: number | undefined, padded: boolean): string {
  if (length === undefined || (text.length <= length && !padded)) return text;
  const kept = [...text].slice(0, length);
  return kept.join('') + ' '.repeat(padded ? length - kept.length : 0);
}

function toBoolean(value: Value): boolean | undefined {
  if (typeof value === 'number' || typeof value === 'bigint') return Number(value) !== 0;
  if (typeof value !== 'string') return typeof value === 'boolean' ? value : undefined;
  if (/^(t|tr|tru|true|y|ye|yes|on|1)$/i.test(value)) return true;
  return /^(f|fa|fal|fals|false|n|no|of|off|0)$/i.test(value) ? false : undefined;
}

function toInteger(value: Value, from: DataType, to: DataType): Value | undefined {
  let whole: bigint | undefined;
  if (typeof value === 'number' || typeof value === 'boolean') {
    if (Number.isFinite(Number(value))) whole = BigInt(Math.trunc(Number(value)));
  } else {
    const decimal = toDecimal(value, from);
    if (!decimal) return undefined;
    if (!decimal.nonFinite) whole = decimal.unscaled / 10n ** BigInt(decimal.scale);
  }
  const fitted = whole === undefined ? undefined : convert(whole, to);
  if (fitted === undefined) throw overflow(to);
  return fitted;
}

function toFloat(value: Value, to: DataType): number | undefined {
  const exact = typeof value === 'number' ? value : toDecimal(value, types.text);
  if (exact === undefined) return undefined;
  const double = typeof exact === 'number' ? exact : Number(exact.toString());
  const float = to.kind === 'real' ? Math.fround(double) : double;
  const wasFinite = typeof exact === 'number' ? Number.isFinite(exact) : !exact.nonFinite;
  if (wasFinite && !Number.isFinite(float)) throw overflow(to);
  return float;
}

/** As in PostgreSQL, a float gives only the digits that it is sure of. */
export function toDecimal(value: Value, from: DataType): Decimal | undefined {
  if (typeof value === 'string') {
    return Decimal.parse(value.replace(/^\+?(-?)inf(inity)?$/i, '$1Infinity').replace(/^nan$/i, 'NaN'));
  }
  if (typeof value === 'number' && isFloat(from)) {
    return Decimal.parse(floatText(Number(value.toPrecision(from.kind === 'real' ? 6 : 15))));
  }
  if (typeof value === 'number' || typeof value === 'bigint') return new Decimal(BigInt(value), 0);
  return value instanceof Decimal ? value : undefined;
}

export function fitDecimal(decimal: Decimal, type: DataType): Decimal {
  if (type.kind !== 'decimal' || type.precision === undefined || decimal.nonFinite === 'NaN') return decimal;
  const scaled = decimal.withScale(type.scale ?? 0);
  if (scaled.nonFinite || scaled.precision > type.precision) throw overflow(type);
  return scaled;
}

/** Text that names a zone is read as UTC for a type that has none. */
function toTimestamp(value: Value, from: DataType, to: DataType): TimestampValue | undefined {
  const zone = zoneOf(to) ?? 'UTC';
  if (typeof value === 'string') return readInstant(value, zone);
  if (value instanceof DateValue) return fromZone(TimestampValue.ofDate(value), zone);
  if (!(value instanceof TimestampValue)) return undefined;
  return zoneOf(from) ? value : fromZone(value, zone);
}

function cutMicros(micros: bigint, precision = 6): bigint {
  const step = 10n ** BigInt(Math.max(0, 6 - precision));
  return floorDivide(micros, step) * step;
}
