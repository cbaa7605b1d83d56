import {
  asBuffer,
  Binary,
  BSONRegExp,
  BsonTimestamp,
  Code,
  Decimal,
  Double,
  isDocument,
  isList,
  MaxKey,
  MinKey,
  ObjectId,
} from '@trivium/values';
import { instantOf, isDate, type Maybe } from './types';

/** A value as shell text that reads back as the same value, for messages, plans and the definitions of views. */
export function shellText(value: Maybe): string {
  if (value === undefined || value === null) return 'null';
  if (typeof value === 'string') return JSON.stringify(value);
  if (typeof value === 'bigint') return `NumberLong("${value}")`;
  if (typeof value === 'number' && Number.isInteger(value) && !Number.isSafeInteger(value))
    return value.toExponential();
  if (typeof value !== 'object') return String(value);
  if (isList(value)) return `[${value.map(shellText).join(', ')}]`;
  if (isDocument(value)) {
    const nameText = (name: string): string => (/^[a-z_$][\w$]*$/i.test(name) ? name : JSON.stringify(name));
    return `{${Array.from(value, ([name, field]) => `${nameText(name)}: ${shellText(field)}`).join(', ')}}`;
  }
  if (isDate(value)) return `ISODate("${instantOf(value).toString().replace(' ', 'T')}Z")`;
  if (value instanceof Double) return `Double(${value.value})`;
  if (value instanceof Decimal) return `NumberDecimal("${value.toString()}")`;
  if (value instanceof ObjectId) return `ObjectId("${value.toHexString()}")`;
  if (value instanceof BSONRegExp) return `RegExp(${shellText(value.pattern)}, "${value.options}")`;
  if (value instanceof BsonTimestamp) return `Timestamp(${value.t}, ${value.i})`;
  if (value instanceof Binary) return `BinData(${value.sub_type}, "${value.toString('base64')}")`;
  if (value instanceof Uint8Array) return `BinData(0, "${asBuffer(value).toString('base64')}")`;
  if (value instanceof Code) return `Code(${shellText(value.code)})`;
  if (value instanceof MinKey) return 'MinKey()';
  return value instanceof MaxKey ? 'MaxKey()' : JSON.stringify(value.toString());
}

/** For messages, which must stay short whatever the value. */
export function briefly(value: Maybe): string {
  const text = shellText(value);
  return text.length > 200 ? `${text.slice(0, 200)}…` : text;
}
