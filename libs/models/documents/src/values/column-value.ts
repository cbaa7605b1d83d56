import { castValue, type Field } from '@trivium/algebra';
import { TriviumError } from '@trivium/errors';
import {
  Binary,
  convert,
  type DataType,
  formatType,
  isFloat,
  isInteger,
  isJson,
  isJsonText,
  isList,
  isNumber,
  jsonText,
  TimestampValue,
  types,
  type Value,
} from '@trivium/values';
import { convertTo } from '../expressions/conversions';
import { BY_CODE_POINT } from './collation';
import { compare } from './compare';
import { briefly } from './format';
import { exactInteger, toDouble } from './numbers';

const isTemporal = ({ kind }: DataType): boolean => ['date', 'time', 'timestamp', 'interval'].includes(kind);

/** Undefined where the type would cut or misread the value. A fraction is rounded to a DECIMAL's scale, as SQL does it. */
function fitted(value: Value, type: DataType): Value | undefined {
  if (isJson(type) && value !== null) {
    const json = typeof value === 'string' && isJsonText(value) ? value : jsonText(value);
    return convert(json, type);
  }
  // The store itself refuses text that is too long.
  const exact = convert(value, type.kind === 'text' ? types.text : type);
  if (exact !== undefined) return exact;
  if (isNumber(value)) {
    if (isFloat(type)) return type.kind === 'real' ? Math.fround(toDouble(value)) : toDouble(value);
    if (type.kind === 'decimal')
      return castValue(convertTo('decimal', convertTo('string', value)), types.decimal(), type);
    const whole = isInteger(type) ? exactInteger(value) : undefined;
    return whole === undefined ? undefined : convert(whole, type);
  }
  if (typeof value === 'string' && isTemporal(type)) return castValue(value, types.text, type);
  if (value instanceof TimestampValue && type.kind === 'date')
    return compare(value, value.date, BY_CODE_POINT) === 0 ? value.date : undefined;
  if (value instanceof Binary && type.kind === 'text' && value.sub_type === Binary.SUBTYPE_UUID)
    return value.toUUID().toHexString();
  if (!isList(value) || type.kind !== 'array') return undefined;
  const items = value.map((item) => fitted(item, isList(item) && type.element.kind !== 'array' ? type : type.element));
  return items.every((item) => item !== undefined) ? items : undefined;
}

/** A document's value as one of a column's type. */
export function storedValue(value: Value, { name, type }: Field): Value {
  const stored = fitted(value, type);
  if (stored !== undefined) return stored;
  throw new TriviumError(
    'TYPE_MISMATCH',
    `The column "${name}" of type ${formatType(type)} cannot hold ${briefly(value)}.`,
  );
}
