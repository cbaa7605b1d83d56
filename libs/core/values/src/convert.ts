import { Double, ObjectId } from 'bson';
import type { DataType } from './data-type';
import { Decimal } from './decimal';
import { isJsonText, jsonbText, parseJson } from './jsonb';
import { DateValue, TimestampValue } from './temporal';
import { fromZone } from './time-zone';
import { parseUuid } from './uuid';
import { isDocument, isInt32, isList, typeOfValue, type Value } from './value';

const integerBounds = { tinyint: 2 ** 7, smallint: 2 ** 15, integer: 2 ** 31, bigint: 2 ** 63 };

const isWhole = (value: Value): value is number | bigint =>
  typeof value === 'bigint' || (typeof value === 'number' && isInt32(value));

/**
 * The same value as one of the type, or undefined where the type would round, cut or misread it.
 * The value must describe itself. This is not SQL's CAST, which is an operator.
 */
export function convert(value: Value, type: DataType): Value | undefined {
  if (value === null || type.kind === 'any') return value;
  switch (type.kind) {
    case 'tinyint':
    case 'smallint':
    case 'integer':
    case 'bigint': {
      if (!isWhole(value)) return undefined;
      const bound = integerBounds[type.kind];
      if (value < -bound || value >= bound) return undefined;
      return type.kind === 'bigint' ? BigInt(value) : Number(value);
    }
    case 'real':
    case 'double': {
      const float =
        value instanceof Double
          ? value.value
          : typeof value === 'bigint' && BigInt(Number(value)) === value
            ? Number(value)
            : value;
      return typeof float === 'number' && (type.kind === 'double' || Object.is(Math.fround(float), float))
        ? float
        : undefined;
    }
    case 'decimal':
      return toDecimal(value, type.precision, type.scale ?? 0);
    case 'text': {
      if (type.format === 'uuid') return typeof value === 'string' ? parseUuid(value) : undefined;
      if (type.format === 'jsonb') return toJsonb(value);
      const text = value instanceof ObjectId ? value.toHexString() : value;
      return typeof text === 'string' && (type.length === undefined || text.length <= type.length) ? text : undefined;
    }
    case 'date':
      return value instanceof DateValue ? value : undefined;
    case 'timestamp':
      if (value instanceof DateValue) return fromZone(TimestampValue.ofDate(value), type.zone ?? 'UTC');
      return value instanceof TimestampValue ? value : undefined;
    case 'array': {
      const items = isList(value) ? value.map((item) => convert(item, type.element)) : undefined;
      return items?.every((item) => item !== undefined) ? items : undefined;
    }
    default:
      return typeOfValue(value).kind === type.kind ? value : undefined;
  }
}

function toJsonb(value: Value): string | undefined {
  if (typeof value === 'string') return isJsonText(value) ? jsonbText(parseJson(value)) : undefined;
  return isDocument(value) || isList(value) ? jsonbText(value) : undefined;
}

function toDecimal(value: Value, precision: number | undefined, scale: number): Decimal | undefined {
  const decimal = isWhole(value) ? new Decimal(BigInt(value), 0) : value;
  if (!(decimal instanceof Decimal)) return undefined;
  if (precision === undefined) return decimal;
  const scaled = decimal.withScale(scale);
  const isExact = !decimal.nonFinite && scaled.withScale(decimal.scale).unscaled === decimal.unscaled;
  return isExact && scaled.precision <= precision ? scaled : undefined;
}
