import { quoted } from '@trivium/errors';
import type { Spelling } from '@trivium/sqlgen/kit';
import { type DataType, DateValue, Decimal, TimestampValue, TimeValue, type Value } from '@trivium/values';

export const MAX_DECIMAL = { precision: 38, scale: 38 };

export const quoteName = (...parts: string[]): string => parts.map((part) => quoted(part, '"')).join('.');

export const quoteText = (text: string): string => quoted(text, "'");

function typeName(type: DataType): string {
  switch (type.kind) {
    case 'decimal':
      return `decimal(${Math.min(type.precision ?? Infinity, MAX_DECIMAL.precision)}, ${type.scale ?? 0})`;
    case 'null':
    case 'text':
      return 'varchar';
    case 'binary':
      return 'varbinary';
    case 'time':
    case 'timestamp':
      return `${type.kind}(6)`;
    default:
      return type.kind;
  }
}

/** Every number says its type, which decides where its arithmetic overflows. */
function literal(value: NonNullable<Value>, type: DataType): string | undefined {
  if (typeof value === 'string') return quoteText(value);
  if (typeof value === 'boolean') return String(value);
  if (typeof value === 'number' || typeof value === 'bigint')
    return `${type.kind} '${Object.is(value, -0) ? '-0' : value}'`;
  if (value instanceof Decimal) {
    if (value.nonFinite || Math.max(value.precision, value.scale) > MAX_DECIMAL.precision) return undefined;
    const isSized = type.kind === 'decimal' && type.precision !== undefined;
    return isSized ? `cast('${value.toString()}' as ${typeName(type)})` : `decimal '${value.toString()}'`;
  }
  if (value instanceof Uint8Array) return `x'${Buffer.from(value).toString('hex')}'`;
  if (value instanceof TimeValue) return value.toString().startsWith('24') ? undefined : `time '${value.toString()}'`;
  if (!(value instanceof DateValue || value instanceof TimestampValue)) return undefined;
  const text = value.toString();
  return /^\d{4}-[\d :.-]+$/.test(text) ? `${value instanceof DateValue ? 'date' : 'timestamp'} '${text}'` : undefined;
}

export const spelling: Spelling = { product: 'Trino', literal, typeName };
