import { notSupported, TriviumError } from '@trivium/errors';
import type * as das from '@trivium/protocol/das';
import {
  asBuffer,
  type DataType,
  DateValue,
  Decimal,
  Double,
  Interval,
  isDocument,
  isFloat,
  isInt32,
  isList,
  MICROS_PER_DAY,
  TimestampValue,
  TimeValue,
  types,
  untypedDouble,
  type Value,
  withoutBson,
} from '@trivium/values';

const SECOND = 1_000_000n;

function dateParts(date: DateValue): das.ValueDate {
  const [, year, month, day] = /^(-?\d+)-(\d+)-(\d+)$/.exec(date.toString()) ?? [];
  if (!year) throw notSupported('An infinite date in DAS');
  return { year: Number(year), month: Number(month), day: Number(day) };
}

const timeParts = (micros: bigint): das.ValueTime => ({
  hour: Number(micros / (3600n * SECOND)),
  minute: Number((micros / (60n * SECOND)) % 60n),
  second: Number((micros / SECOND) % 60n),
  nano: Number(micros % SECOND) * 1000,
});

function intervalParts({ months, micros }: Interval): das.ValueInterval {
  const { hour, minute, second, nano } = timeParts(micros % MICROS_PER_DAY);
  const [years, days] = [Math.trunc(months / 12), Number(micros / MICROS_PER_DAY)];
  return { years, months: months % 12, days, hours: hour, minutes: minute, seconds: second, micros: nano / 1000 };
}

const numberCases = { tinyint: 'byte', smallint: 'short', real: 'float' } as const;

function numberCase(value: number, type: DataType): 'byte' | 'short' | 'int' | 'float' | 'double' {
  if (type.kind === 'tinyint' || type.kind === 'smallint' || type.kind === 'real') return numberCases[type.kind];
  return isFloat(type) || !isInt32(value) ? 'double' : 'int';
}

function caseOf(original: Value, type: DataType): das.Value['value'] {
  const value = withoutBson(original);
  if (value === null) return { $case: 'null', value: {} };
  if (typeof value === 'boolean') return { $case: 'bool', value: { v: value } };
  if (typeof value === 'string') return { $case: 'string', value: { v: value } };
  if (typeof value === 'bigint') return { $case: 'long', value: { v: value } };
  if (typeof value === 'number') return { $case: numberCase(value, type), value: { v: value } };
  if (value instanceof Double) return { $case: 'double', value: { v: value.value } };
  if (value instanceof Decimal) return { $case: 'decimal', value: { v: value.toString() } };
  if (value instanceof Uint8Array) return { $case: 'binary', value: { v: asBuffer(value) } };
  if (value instanceof DateValue) return { $case: 'date', value: dateParts(value) };
  if (value instanceof TimeValue) return { $case: 'time', value: timeParts(value.micros) };
  if (value instanceof Interval) return { $case: 'interval', value: intervalParts(value) };
  if (value instanceof TimestampValue)
    return { $case: 'timestamp', value: { ...dateParts(value.date), ...timeParts(value.time.micros) } };
  if (isList(value)) {
    return {
      $case: 'list',
      value: { values: value.map((item) => toDasValue(item, type.kind === 'array' ? type.element : types.any)) },
    };
  }
  const typeOf = (name: string): DataType =>
    (type.kind === 'row' && type.fields.find((field) => field.name === name)?.type) || types.any;
  const fields = isDocument(value) ? [...value] : [];
  return {
    $case: 'record',
    value: { atts: fields.map(([name, field]) => ({ name, value: toDasValue(field, typeOf(name)) })) },
  };
}

export const toDasValue = (value: Value, type: DataType): das.Value => ({ value: caseOf(value, type) });

function dateOf({ year, month, day }: das.ValueDate): DateValue {
  return DateValue.parse(`${year < 0 ? '-' : ''}${String(Math.abs(year)).padStart(4, '0')}-${month}-${day}`);
}

const microsOf = (hours: number, minutes: number, seconds: number, micros: number): bigint =>
  BigInt((hours * 60 + minutes) * 60 + seconds) * SECOND + BigInt(micros);

function timeOf({ hour, minute, second, nano }: das.ValueTime): bigint {
  const micros = microsOf(hour, minute, second, Math.trunc(nano / 1000));
  if (Math.min(hour, minute, second, nano) >= 0 && minute < 60 && second <= 60 && micros <= MICROS_PER_DAY)
    return micros;
  throw new TriviumError('INVALID_VALUE', `"${hour}:${minute}:${second}" is not a valid time.`);
}

/** Gives a value that describes itself. */
export function fromDasValue({ value: cell }: das.Value = { value: undefined }): Value {
  if (!cell) return null;
  switch (cell.$case) {
    case 'null':
      return null;
    case 'float':
    case 'double':
      return untypedDouble(cell.value.v);
    case 'decimal':
      return Decimal.parse(cell.value.v);
    case 'date':
      return dateOf(cell.value);
    case 'time':
      return new TimeValue(timeOf(cell.value));
    case 'timestamp':
      return new TimestampValue(TimestampValue.ofDate(dateOf(cell.value)).micros + timeOf(cell.value));
    case 'interval': {
      const { years, months, days, hours, minutes, seconds, micros } = cell.value;
      return new Interval(years * 12 + months, microsOf(days * 24 + hours, minutes, seconds, micros));
    }
    case 'record':
      return new Map(cell.value.atts.map(({ name, value }) => [name, fromDasValue(value)]));
    case 'list':
      return cell.value.values.map((item) => fromDasValue(item));
    default:
      return cell.value.v;
  }
}
