import { quoted } from '@trivium/errors';
import type { Spelling } from '@trivium/sqlgen/kit';
import { type DataType, DateValue, Decimal, isFloat, TimestampValue, TimeValue, type Value } from '@trivium/values';

export const MAX_DECIMAL = { precision: 65, scale: 30 };

export const quoteName = (...parts: string[]): string => parts.map((part) => quoted(part, '`')).join('.');

/** A quote is doubled, not escaped, so that the text ends where it should under any `sql_mode`. */
export const quoteText = (text: string): string => quoted(text.replaceAll('\\', '\\\\').replaceAll('\0', '\\0'), "'");

const isInCalendar = (text: string): boolean => /^(?!0000)\d{4}-/.test(text);

/** A minus that follows a minus would start a comment. */
const signed = (digits: string): string => (digits.startsWith('-') ? `(${digits})` : digits);

function decimalLiteral(value: Decimal, type: DataType): string | undefined {
  if (value.nonFinite || value.precision > MAX_DECIMAL.precision || value.scale > MAX_DECIMAL.scale) return undefined;
  const scaled = type.kind === 'decimal' && type.precision !== undefined ? value.withScale(type.scale ?? 0) : value;
  // Without a point it would be an integer, whose arithmetic overflows sooner.
  return signed(`${scaled.toString()}${scaled.scale > 0 ? '' : '.'}`);
}

function literal(value: NonNullable<Value>, type: DataType): string | undefined {
  if (typeof value === 'string') return quoteText(value);
  if (typeof value === 'boolean') return String(value);
  if (typeof value === 'number' && isFloat(type))
    return Number.isFinite(value) ? signed(value.toExponential()) : undefined;
  if (typeof value === 'number' || typeof value === 'bigint') return signed(String(value));
  if (value instanceof Decimal) return decimalLiteral(value, type);
  if (value instanceof Uint8Array) return `_binary x'${Buffer.from(value).toString('hex')}'`;
  if (value instanceof TimeValue) return `time '${value.toString()}'`;
  if (!(value instanceof DateValue || value instanceof TimestampValue)) return undefined;
  const text = value.toString();
  return isInCalendar(text) ? `${value instanceof DateValue ? 'date' : 'timestamp'} '${text}'` : undefined;
}

function typeName(type: DataType): string {
  switch (type.kind) {
    case 'real':
    case 'double':
      return 'double';
    case 'decimal':
      return `decimal(${MAX_DECIMAL.precision}, ${Math.min(type.scale ?? 0, MAX_DECIMAL.scale)})`;
    case 'text':
      return 'char';
    case 'binary':
    case 'date':
      return type.kind;
    case 'time':
      return 'time(6)';
    case 'timestamp':
      return 'datetime(6)';
    default:
      return 'signed';
  }
}

export const spelling: Spelling = { product: 'MySQL', literal, typeName };
