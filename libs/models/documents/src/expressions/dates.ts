import { hasCode } from '@trivium/errors';
import { BsonTimestamp, documentOf, isDocument, isList, TimestampValue } from '@trivium/values';
import { formatDate, ISO_FORMAT } from '../calendar/format';
import { parseDate } from '../calendar/parse';
import { addUnits, truncateDate, unitOf, unitsBetween, weekdayOf } from '../calendar/units';
import {
  civilMillis,
  dateParts,
  fromWallClock,
  isoWeekMillis,
  millisOf,
  UTC,
  wallClock,
  type Zone,
  zoneOf,
} from '../calendar/zone';
import { invalid, malformed } from '../errors';
import { asBoolean, asInteger, asText, isOperatorDocument, mismatch, optional } from '../values/expect';
import { isNullish, type Maybe } from '../values/types';
import { type Named, named, type Operator, type Operators, strict, strictNamed } from './operator';

const zoneIn = (args: Named): Zone => zoneOf(args.get('timezone'));
const clockIn = (args: Named): Date => wallClock(millisOf(args.get('date')), zoneIn(args));
const hasNull = (args: Named, ...names: string[]): boolean =>
  names.some((name) => args.has(name) && isNullish(args.get(name)));

/** Takes a date, `[date]` or `{date, timezone}`. */
const datePart =
  (part: (clock: Date) => number | bigint): Operator =>
  (operand, site) => {
    const hasOptions = isDocument(operand) && !isOperatorDocument(operand);
    if (isList(operand) && operand.length !== 1) throw malformed(`Expected 1 argument, but found ${operand.length}.`);
    const options = hasOptions ? operand : documentOf({ date: isList(operand) ? operand[0] : operand });
    return strictNamed(['date'], ['timezone'], (args) => part(clockIn(args)))(options, site);
  };

const shift = (sign: number): Operator =>
  strictNamed(['startDate', 'unit', 'amount'], ['timezone'], (args) => {
    const [start, amount] = [millisOf(args.get('startDate')), sign * asInteger(args.get('amount'))];
    return TimestampValue.ofMillis(addUnits(start, unitOf(args.get('unit')), amount, zoneIn(args)));
  });

const CIVIL_PARTS = ['year', 'month', 'day'];
const ISO_PARTS = ['isoWeekYear', 'isoWeek', 'isoDayOfWeek'];
const TIME_PARTS = ['hour', 'minute', 'second', 'millisecond'];

function fromParts(args: Named): Maybe {
  const isIso = ISO_PARTS.some((name) => args.has(name));
  if (isIso && CIVIL_PARTS.some((name) => args.has(name))) throw invalid('ISO week parts do not mix with others.');
  const [year = 0, second = 1, third = 1] = (isIso ? ISO_PARTS : CIVIL_PARTS).map((name) =>
    optional(args.get(name), asInteger),
  );
  if (year < 1 || year > 9999) throw invalid('A year from 1 to 9999 is required.');
  const [hour = 0, minute = 0, seconds = 0, millis = 0] = TIME_PARTS.map((name) => optional(args.get(name), asInteger));
  const day = (isIso ? isoWeekMillis : civilMillis)(year, second, third);
  return TimestampValue.ofMillis(
    fromWallClock(day + ((hour * 60 + minute) * 60 + seconds) * 1000 + millis, zoneIn(args)),
  );
}

function fromString(args: Named): Maybe {
  const text = args.get('dateString');
  if (isNullish(text)) return args.has('onNull') ? args.get('onNull') : null;
  if (hasNull(args, 'format', 'timezone')) return null;
  const [format, zone] = [optional(args.get('format'), asText), optional(args.get('timezone'), zoneOf)];
  try {
    return TimestampValue.ofMillis(parseDate(asText(text), format, zone));
  } catch (thrown) {
    if (hasCode(thrown, 'INVALID_VALUE', 'TYPE_MISMATCH') && args.has('onError')) return args.get('onError');
    throw thrown;
  }
}

const timestampPart = (part: 't' | 'i'): Operator =>
  strict(1, ([value]) => {
    if (!(value instanceof BsonTimestamp)) throw mismatch('a timestamp', value);
    return BigInt(value[part]);
  });

export const dateOperators: Operators = {
  ...Object.fromEntries(Object.entries(dateParts).map(([name, part]) => [`$${name}`, datePart(part)])),
  $isoWeekYear: datePart((clock) => BigInt(dateParts.isoWeekYear(clock))),
  $tsSecond: timestampPart('t'),
  $tsIncrement: timestampPart('i'),
  $dateAdd: shift(1),
  $dateSubtract: shift(-1),
  $dateFromParts: strictNamed([], [...CIVIL_PARTS, ...ISO_PARTS, ...TIME_PARTS, 'timezone'], fromParts),
  $dateFromString: named(['dateString'], ['format', 'timezone', 'onError', 'onNull'], fromString),

  $dateToParts: strictNamed(['date'], ['timezone', 'iso8601'], (args) => {
    const clock = clockIn(args);
    const names = [...(asBoolean(args.get('iso8601') ?? false) ? ISO_PARTS : CIVIL_PARTS), ...TIME_PARTS];
    const parts = new Map(Object.entries({ ...dateParts, day: dateParts.dayOfMonth }));
    return new Map(names.map((name) => [name, parts.get(name)?.(clock) ?? null]));
  }),

  $dateToString: named(['date'], ['format', 'timezone', 'onNull'], (args) => {
    if (hasNull(args, 'date')) return args.has('onNull') ? args.get('onNull') : null;
    if (hasNull(args, 'format', 'timezone')) return null;
    // Outside UTC, the time would not be the one that a final Z claims.
    const usual = zoneIn(args) === UTC ? ISO_FORMAT : ISO_FORMAT.slice(0, -1);
    return formatDate(millisOf(args.get('date')), asText(args.get('format') ?? usual), zoneIn(args));
  }),

  $dateDiff: strictNamed(['startDate', 'endDate', 'unit'], ['timezone', 'startOfWeek'], (args) => {
    const [start, end] = [millisOf(args.get('startDate')), millisOf(args.get('endDate'))];
    return BigInt(unitsBetween(start, end, unitOf(args.get('unit')), zoneIn(args), weekdayOf(args.get('startOfWeek'))));
  }),

  $dateTrunc: strictNamed(['date', 'unit'], ['binSize', 'timezone', 'startOfWeek'], (args) => {
    const [instant, unit] = [millisOf(args.get('date')), unitOf(args.get('unit'))];
    const [size, weekday] = [asInteger(args.get('binSize') ?? 1, 1), weekdayOf(args.get('startOfWeek'))];
    return TimestampValue.ofMillis(truncateDate(instant, unit, size, zoneIn(args), weekday));
  }),
};
