import { call, cast, type Expr, literal } from '@trivium/algebra';
import {
  asDocument,
  compileOnValues,
  isOperatorDocument,
  type Maybe,
  toDouble,
  unitOf,
  weekdayOf,
} from '@trivium/documents';
import {
  type Document,
  documentOf,
  findRegion,
  Interval,
  isDocument,
  isNumber,
  types,
  type Value,
} from '@trivium/values';
import type { Lowerings, OperatorSite } from '../site';
import { deferred, familyOf, scalar, type Term } from '../term';
import { constantOf, listed, scalarsOf, text } from './operands';

/** Undefined unless it is a date that is read in UTC. */
function dateIn(options: Document, name: string, site: OperatorSite): Expr | undefined {
  if (options.has('timezone') && constantOf(options.get('timezone'), site) !== 'UTC') return undefined;
  return scalarsOf([options.get(name)], site, ({ expr }) => familyOf(expr.type) === 'date')?.[0]?.expr;
}

/** What the clocks of a region such as Europe/Oslo show. Sources read offsets and abbreviations in their own ways. */
function clockIn(options: Document, site: OperatorSite): Expr | undefined {
  const zone = constantOf(options.get('timezone'), site);
  if (typeof zone !== 'string' || !/^(?!Etc)[A-Z]\w+\/[\w/-]+$/.test(zone) || !findRegion(zone))
    return dateIn(options, 'date', site);
  const date = dateIn(documentOf({ date: options.get('date') }), 'date', site);
  return date && call('to_zone', [cast(date, types.timestamp), text(zone)]);
}

const fields = {
  $year: 'year',
  $month: 'month',
  $dayOfMonth: 'day',
  $hour: 'hour',
  $minute: 'minute',
  $second: 'second',
  $dayOfWeek: 'dow',
  $dayOfYear: 'doy',
  $isoDayOfWeek: 'isodow',
  $isoWeek: 'week',
  $isoWeekYear: 'isoyear',
};

const part =
  (field: string): Lowerings[string] =>
  (operand, site) => {
    const options =
      isDocument(operand) && !isOperatorDocument(operand) ? operand : documentOf({ date: listed(operand)[0] });
    const date = clockIn(options, site);
    return date && scalar(call('extract', [text(field), date]), field !== 'isoyear');
  };

const truncated = (date: Expr, unit: string): Expr => call('date_trunc', [text(unit), cast(date, types.timestamp)]);

const isUnit = (unit: Maybe): unit is string =>
  typeof unit === 'string' &&
  ['year', 'quarter', 'month', 'day', 'hour', 'minute', 'second', 'millisecond'].includes(unit);

const DAY = 86_400_000;

/** Beyond a thousand years, a date could leave the range that SQL has. */
const MAX_SHIFT = { months: 12_000, millis: 365_000 * DAY };

const shifted = (date: Expr, months: number, millis: number): Expr =>
  call('add_interval', [
    cast(date, types.timestamp),
    literal(new Interval(months + 0, BigInt(millis) * 1000n), types.interval),
  ]);

const daysBetween = (start: Expr, end: Expr): Expr =>
  call('days_between', [cast(start, types.date), cast(end, types.date)]);

const DAYS_PER_MONTH = 365.2425 / 12;

/** The first days of two months are always within three days of a whole number of average months apart. */
function boundariesBetween(start: Expr, end: Expr, unit: string): Expr {
  if (unit === 'day') return cast(daysBetween(start, end), types.bigint);
  const [from, to] = [truncated(start, unit), truncated(end, unit)];
  const { months } = { months: 0, ...unitOf(unit) };
  if (months === 0) return call('timestampdiff', [text(unit), from, to]);
  const units = call('/', [cast(daysBetween(from, to), types.double), literal(months * DAYS_PER_MONTH, types.double)]);
  return cast(call('round_even', [units]), types.bigint);
}

function wholeConstant(expression: Maybe, site: OperatorSite): number | undefined {
  const value = constantOf(expression, site);
  return isNumber(value) && Number.isSafeInteger(toDouble(value)) ? toDouble(value) : undefined;
}

const shifting =
  (sign: number): Lowerings[string] =>
  (operand, site) => {
    const options = asDocument(operand);
    const [date, name] = [dateIn(options, 'startDate', site), constantOf(options.get('unit'), site)];
    const amount = wholeConstant(options.get('amount'), site);
    if (!date || amount === undefined || !(name === 'week' || isUnit(name))) return undefined;
    const unit = { months: 0, millis: 0, ...unitOf(name) };
    const [months, millis] = [sign * amount * unit.months, sign * amount * unit.millis];
    const isNear = Math.abs(months) <= MAX_SHIFT.months && Math.abs(millis) <= MAX_SHIFT.millis;
    return isNear ? scalar(shifted(truncated(date, 'millisecond'), months, millis)) : undefined;
  };

/** `$add` or `$subtract` of a date and constant milliseconds, or the milliseconds between two dates. */
export function dateArithmetic(sign: number, operand: Value, site: OperatorSite): Term | undefined {
  const [left, right, third] = listed(operand);
  const [date, other] = [left, right].map((each) => dateIn(documentOf({ date: each }), 'date', site));
  if (!date || third !== undefined) return undefined;
  if (other) return sign < 0 ? scalar(boundariesBetween(other, date, 'millisecond')) : undefined;
  const millis = wholeConstant(right, site) ?? Infinity;
  return Math.abs(millis) <= MAX_SHIFT.millis ? scalar(shifted(date, 0, sign * millis)) : undefined;
}

/** By the finest unit that a format may show. */
const formats: readonly (readonly [unit: string, specifiers: RegExp])[] = [
  ['year', /^([^%]|%[Y%])*$/],
  ['month', /^([^%]|%[YmbB%])*$/],
  ['day', /^([^%]|%[YmbBdjwuUVG%])*$/],
  ['hour', /^([^%]|%[YmbBdjwuUVGH%])*$/],
];

export const dateLowerings: Lowerings = {
  ...Object.fromEntries(Object.entries(fields).map(([name, field]) => [name, part(field)])),

  $dateAdd: shifting(1),
  $dateSubtract: shifting(-1),

  $dateTrunc(operand, site) {
    const options = asDocument(operand);
    const [date, unit] = [dateIn(options, 'date', site), constantOf(options.get('unit'), site)];
    if (!date || options.has('binSize')) return undefined;
    if (unit !== 'week') return isUnit(unit) ? scalar(truncated(date, unit)) : undefined;
    const start = constantOf(options.get('startOfWeek') ?? 'sunday', site);
    if (typeof start !== 'string') return undefined;
    // SQL's weeks start on Monday.
    const offset = ((weekdayOf(start) + 6) % 7) * DAY;
    return scalar(shifted(truncated(shifted(date, 0, -offset), unit), 0, offset));
  },

  $dateDiff(operand, site) {
    const options = asDocument(operand);
    const [start, end] = ['startDate', 'endDate'].map((name) => dateIn(options, name, site));
    const unit = constantOf(options.get('unit'), site);
    return start && end && isUnit(unit) ? scalar(boundariesBetween(start, end, unit)) : undefined;
  },

  /** The gateway writes the text, of a date that is cut to what the text shows. A group then has few dates to write. */
  $dateToString(operand, site) {
    const options = asDocument(operand);
    const [date, format] = [clockIn(options, site), constantOf(options.get('format'), site)];
    const [unit] =
      formats.find(([, specifiers]) => typeof format === 'string' && format.length < 100 && specifiers.test(format)) ??
      [];
    if (!date || !unit || options.has('onNull')) return undefined;
    const write = compileOnValues(
      documentOf({ $dateToString: documentOf({ date: '$$date', format: documentOf({ $literal: format }) }) }),
      site.environment,
      ['date'],
    );
    return deferred([scalar(truncated(date, unit))], (values) => write(new Map(), values));
  },
};
