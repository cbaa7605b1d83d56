import { TriviumError } from '@trivium/errors';
import {
  type DataType,
  Decimal,
  Double,
  formatType,
  isInteger,
  isJson,
  isJsonText,
  isList,
  parseJson,
  TimestampValue,
  TimeValue,
  types,
  type Value,
  withPrecision,
  zoneOf,
} from '@trivium/values';
import { parseArray } from './array-input';
import { castValue } from './cast';
import { readDateTime } from './date-input';
import { itemType, postgresText } from './postgres-text';

const invalid = (text: string, type: DataType): TriviumError =>
  new TriviumError('INVALID_VALUE', `"${text.slice(0, 80)}" is not a valid ${formatType(type)}.`);

/** Text in which `\\` is a backslash and `\101` a byte in octal. */
export function unescapeBytes(text: string): Buffer {
  const bytes = Buffer.from(text)
    .toString('latin1')
    .replace(/\\([0-3][0-7]{2}|\\)?/g, (_, escape?: string) => {
      if (!escape) throw invalid(text, types.binary);
      return escape === '\\' ? escape : String.fromCharCode(parseInt(escape, 8));
    });
  return Buffer.from(bytes, 'latin1');
}

export function readHex(text: string): Buffer {
  const digits = text.replace(/\s/g, '');
  if (digits.length % 2 !== 0 || /[^\da-f]/i.test(digits)) throw invalid(text, types.binary);
  return Buffer.from(digits, 'hex');
}

/** Reads a text as PostgreSQL reads a value of the type. */
export function fromPostgresText(text: string, type: DataType): Value {
  if (type.kind === 'binary') return text.startsWith('\\x') ? readHex(text.slice(2)) : unescapeBytes(text);
  if (type.kind === 'array' && text.trimStart().startsWith('{'))
    return castAsPostgres(parseArray(text.trim()), types.array(types.text), type);
  if (type.kind === 'date') return readDateTime(text.trim()).date;
  if (type.kind === 'timestamp' && !zoneOf(type))
    return castAsPostgres(readDateTime(text.trim()).local, types.timestamp, type);
  if (type.kind === 'timestamp' || type.kind === 'time') {
    const exact = withPrecision(type);
    return castAsPostgres(castValue(text, types.text, exact), exact, type);
  }
  const isValid = isInteger(type) ? /^[+-]?\d+$/.test(text.trim()) : !isJson(type) || isJsonText(text);
  if (!isValid) throw invalid(text, type);
  return castValue(text, types.text, type);
}

export function roundHalfEven(value: number): number {
  const rounded = Math.round(value);
  return Math.abs(value % 1) === 0.5 && rounded % 2 !== 0 ? rounded - 1 : rounded;
}

/** The value, moved so that CAST's cutting rounds it. */
function beforeCutting(value: Value, to: DataType): Value {
  if (isInteger(to)) {
    if (value instanceof Double) return roundHalfEven(value.value);
    if (typeof value === 'number') return roundHalfEven(value);
    return value instanceof Decimal ? value.withScale(0) : value;
  }
  if (to.kind !== 'time' && to.kind !== 'timestamp') return value;
  const half = 10n ** BigInt(6 - Math.min(to.precision ?? 6, 6)) / 2n;
  if (value instanceof TimeValue) return new TimestampValue(value.micros + half).time;
  return value instanceof TimestampValue && !value.isInfinite ? new TimestampValue(value.micros + half) : value;
}

/** CAST in the dialect `postgres`: it rounds, and has PostgreSQL's text forms. */
export function castAsPostgres(value: Value, from: DataType, to: DataType): Value {
  if (value === null || to.kind === 'any') return castValue(value, from, to);
  if (typeof value === 'string') {
    if (to.kind === 'text' && !isJson(to)) return castValue(value, from, to);
    if (isJson(from) && isInteger(to)) {
      const number = parseJson(value);
      if (typeof number === 'string') throw invalid(value, to);
      return castAsPostgres(number, types.any, to);
    }
    return isJson(from) ? castValue(value, from, to) : fromPostgresText(value, to);
  }
  if (isList(value) && to.kind === 'array')
    return value.map((item) => castAsPostgres(item, itemType(from, item), itemType(to, item)));
  if (to.kind === 'text' && !isJson(to) && typeof value !== 'boolean')
    return castValue(postgresText(value, from), types.text, to);
  return castValue(beforeCutting(value, to), from, to);
}
