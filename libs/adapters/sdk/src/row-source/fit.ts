import { castValue, compareSql } from '@trivium/algebra';
import { TriviumError } from '@trivium/errors';
import {
  convert,
  type DataType,
  formatType,
  isDocument,
  isFloat,
  isList,
  isNumber,
  isNumeric,
  plainText,
  TimestampValue,
  typeOfValue,
  types,
  type Value,
} from '@trivium/values';

function cast(value: Value, type: DataType): Value | undefined {
  try {
    return castValue(value, types.any, type);
  } catch {
    return undefined;
  }
}

function fitted(value: Value, type: DataType): Value | undefined {
  if (type.kind === 'array' && isList(value)) {
    const items = value.map((item) =>
      fitted(item, isList(item) && !['array', 'any'].includes(type.element.kind) ? type : type.element),
    );
    return items.every((item) => item !== undefined) ? items : undefined;
  }
  if (type.kind === 'row' && isDocument(value)) {
    const fields = type.fields.map(({ name, type: each }) => [name, fitted(value.get(name) ?? null, each)] as const);
    return fields.every(([, field]) => field !== undefined)
      ? new Map(fields.map(([name, field]) => [name, field ?? null]))
      : undefined;
  }
  const same = convert(value, type);
  if (same !== undefined) return same;
  if (typeof value === 'string') {
    // JSON has no other way to carry these.
    if (['date', 'time', 'timestamp', 'interval'].includes(type.kind)) return cast(value, type);
    const number = type.kind === 'bigint' || type.kind === 'decimal' ? cast(value, types.decimal()) : undefined;
    return number === undefined ? undefined : fitted(number, type);
  }
  const isAlike = (isNumber(value) && isNumeric(type)) || (value instanceof TimestampValue && type.kind === 'date');
  const near = isAlike ? cast(type.kind === 'decimal' ? plainText(value) : value, type) : undefined;
  return near !== undefined && (isFloat(type) || compareSql(near, value) === 0) ? near : undefined;
}

/**
 * A value that describes itself, as one of the type. Peers are loose about the types of numbers, so any number is taken
 * that the type holds; one that it would change is an error.
 */
export function fitValue(value: Value, type: DataType, place: string): Value {
  const result = fitted(value, type);
  if (result !== undefined) return result;
  throw new TriviumError(
    'INVALID_VALUE',
    `${place} is of type ${formatType(type)}, but was given a ${formatType(typeOfValue(value))} that does not fit.`,
  );
}
