import {
  type DataType,
  fixedZone,
  Interval,
  isInteger,
  isNumeric,
  MICROS_PER_DAY,
  types,
  withPrecision,
  zoneOf,
} from '@trivium/values';
import { type Expr, literal } from '../../expr';
import { cast, isQuoted } from '../coerce';
import { type Build, type Definition, defineOperators, integerLiteral, textLiteral, wordOf } from '../operator';
import { isTemporal, localZoneOf } from '../type-rules';
import { exactField } from './exact-fields';

export const unitLengths: Readonly<Record<string, Interval>> = {
  microsecond: new Interval(0, 1n),
  millisecond: new Interval(0, 1000n),
  second: new Interval(0, 1_000_000n),
  minute: new Interval(0, 60_000_000n),
  hour: new Interval(0, 3_600_000_000n),
  day: new Interval(0, MICROS_PER_DAY),
  week: new Interval(0, 7n * MICROS_PER_DAY),
  month: new Interval(1, 0n),
  quarter: new Interval(3, 0n),
  year: new Interval(12, 0n),
};
export const units = Object.keys(unitLengths);
const clockFields = ['microsecond', 'millisecond', 'second', 'minute', 'hour', 'epoch'];
const intervalFields = [...clockFields, 'day', 'month', 'year'];
const zoneFields = ['timezone', 'timezone_hour', 'timezone_minute'];
const fields = [...units, 'epoch', 'dow', 'isodow', 'doy', 'isoyear', 'decade', 'century', 'millennium'];

const lengthOf = (unit: Expr): Interval => unitLengths[wordOf(unit) ?? ''] ?? new Interval(0, 0n);
const intervalLiteral = (interval: Interval): Expr => literal(interval, types.interval);
const isWholeDays = ({ micros }: Interval): boolean => micros % MICROS_PER_DAY === 0n;
const asTimestamp = (expr: Expr): Expr => (expr.type.kind === 'timestamp' ? expr : cast(expr, types.timestamp));
const withoutPrecision = ({ type }: Expr): DataType => withPrecision(type);

/** What the clocks show, for a TIMESTAMPTZ outside UTC. */
const localTime = (value: Expr): Expr | undefined =>
  localZoneOf(value.type) ? cast(value, types.timestamp) : undefined;

/** A date stays a date where the interval is known to be whole days or months. */
function shift(build: Build, value: Expr, interval: Expr, keepsDate: boolean): Expr {
  if (value.type.kind !== 'date') return build('add_interval', value, interval);
  const shifted = build('add_interval', asTimestamp(value), interval);
  return keepsDate ? cast(shifted, types.date) : shifted;
}

/** What `+`, `-`, `*` and `/` mean where an operand is a date, time or interval. */
export function expandTemporalArithmetic(build: Build, symbol: string, left: Expr, right: Expr): Expr | undefined {
  if (!isTemporal(left.type) && !isTemporal(right.type)) return undefined;
  const isOpen = ({ type }: Expr): boolean => ['null', 'text', 'any'].includes(type.kind);
  if (symbol === '*' || symbol === '/') {
    if (left.type.kind === 'interval')
      return build(symbol === '*' ? 'multiply_interval' : 'divide_interval', left, right);
    return symbol === '*' && right.type.kind === 'interval' ? build('multiply_interval', right, left) : undefined;
  }
  if (symbol === '%') return undefined;
  // A quoted literal that is taken from a date or time is one too, if it reads as one.
  const asPeer = (value: Expr, { type }: Expr): Expr | undefined => {
    const peer =
      symbol === '-' && isQuoted(value) && type.kind !== 'interval' && type.kind !== 'time'
        ? cast(value, withPrecision(type))
        : undefined;
    return peer?.kind === 'literal' ? peer : undefined;
  };
  if (isOpen(left))
    return build(symbol, (right.type.kind === 'date' && asPeer(left, right)) || asTimestamp(left), right);
  const peer = asPeer(right, left);
  if (peer) return build(symbol, left, peer);
  if (isOpen(right)) {
    const other = symbol === '-' && right.type.kind === 'any' ? left.type : types.interval;
    return build(
      symbol,
      left,
      cast(right, left.type.kind === 'date' && right.kind === 'parameter' ? types.integer : other),
    );
  }
  if (
    symbol === '+' &&
    [left, right].every(({ type }) => type.kind === 'date' || type.kind === 'time') &&
    left.type.kind !== right.type.kind
  ) {
    const [date, time] = left.type.kind === 'date' ? [left, right] : [right, left];
    return build('add_interval', asTimestamp(date), build('time_between', textLiteral('00:00'), time));
  }
  const isOffset = ({ type }: Expr): boolean => type.kind === 'interval' || isNumeric(type);
  if (symbol === '+' && isOffset(left) && !isOffset(right)) return build('+', right, left);
  const offset = (): Expr => (symbol === '-' ? build('negate', right) : right);
  if (right.type.kind === 'interval' && isTemporal(left.type)) {
    const keepsDate = right.kind === 'literal' && right.value instanceof Interval && isWholeDays(right.value);
    return shift(build, left, offset(), keepsDate);
  }
  if (left.type.kind === 'date' && isInteger(right.type)) return build('add_days', left, offset());
  if (symbol !== '-' || isOffset(left) || isOffset(right)) return undefined;
  return build(left.type.kind === 'date' && right.type.kind === 'date' ? 'days_between' : 'time_between', right, left);
}

const part = (name: string, field: string, description: string): Definition => ({
  syntax: `${name}(date)`,
  description,
  params: ['temporal'],
  expand: (build, value) => build('extract', textLiteral(field), value),
});

const nameOf = (syntax: string, description: string, field: string, names: string): Definition => ({
  syntax,
  description,
  params: ['date'],
  expand: (build, date) =>
    build('split_part', textLiteral(names), textLiteral(' '), build('extract', textLiteral(field), date)),
});

function floorTo(build: Build, unit: Expr, value: Expr): Expr {
  if (wordOf(unit) !== 'week') return build('date_trunc', unit, value);
  const day = intervalLiteral(new Interval(0, MICROS_PER_DAY));
  return build('-', build('date_trunc', unit, build('+', value, day)), day);
}

const scaling = (symbol: string): Definition => ({
  syntax: `interval ${symbol} x`,
  description: 'Scales an interval. A fraction of a month counts as that of 30 days.',
  params: ['interval', 'double'],
  returns: types.interval,
  canFail: true,
});

export const temporalOperators = defineOperators('TIMEDATE', {
  extract: {
    syntax: 'EXTRACT(field FROM value)',
    description: 'A field, as a whole number. DOW counts from Sunday as 1; WEEK and ISODOW follow ISO 8601.',
    aliases: ['date_part'],
    params: [fields, 'temporal'],
    expand(build, field, value) {
      const local = wordOf(field) === 'epoch' ? undefined : localTime(value);
      return local && build('extract', field, local);
    },
    returns(field, { type }) {
      const known = type.kind === 'time' ? clockFields : type.kind === 'interval' ? intervalFields : fields;
      return known.includes(wordOf(field) ?? '') ? types.bigint : undefined;
    },
    // An infinite date has no fields.
    onNull: 'strict',
  },
  year: part('YEAR', 'year', 'The year.'),
  quarter: part('QUARTER', 'quarter', 'The quarter, 1 to 4.'),
  month: part('MONTH', 'month', 'The month, 1 to 12.'),
  week: part('WEEK', 'week', 'The ISO 8601 week, 1 to 53.'),
  dayofyear: part('DAYOFYEAR', 'doy', 'The day of the year, 1 to 366.'),
  dayofmonth: { ...part('DAYOFMONTH', 'day', 'The day of the month, 1 to 31.'), aliases: ['day'] },
  dayofweek: part('DAYOFWEEK', 'dow', 'The day of the week, from Sunday as 1.'),
  hour: part('HOUR', 'hour', 'The hour, 0 to 23.'),
  minute: part('MINUTE', 'minute', 'The minute, 0 to 59.'),
  second: part('SECOND', 'second', 'The second, 0 to 59.'),
  dayname: nameOf(
    'DAYNAME(date)',
    'The English name of the day.',
    'dow',
    'Sunday Monday Tuesday Wednesday Thursday Friday Saturday',
  ),
  monthname: nameOf(
    'MONTHNAME(date)',
    'The English name of the month.',
    'month',
    'January February March April May June July August September October November December',
  ),
  date_trunc: {
    syntax: "DATE_TRUNC('unit', value)",
    description:
      'Rounds down to the unit, keeping the type. Weeks start on Monday. Also takes decade, century and millennium, an interval, and a zone.',
    params: [units, 'temporal'],
    overload(unit, value, zone) {
      if (zone) return 'truncate_in_zone';
      if (value?.type.kind === 'interval') return 'truncate_interval';
      return /^(decade|century|millennium)/i.test(wordOf(unit) ?? '') ? 'truncate_years' : undefined;
    },
    expand(build, unit, value) {
      if (value.type.kind === 'date') return cast(build('date_trunc', unit, asTimestamp(value)), types.date);
      const local = localTime(value);
      if (local) {
        const start = build('date_trunc', unit, local);
        // An hour that the clocks show twice keeps its own offset.
        return isWholeDays(lengthOf(unit))
          ? cast(start, withoutPrecision(value))
          : build('-', value, build('-', local, start));
      }
      if (value.type.kind !== 'time') return undefined;
      const sinceMidnight = build('time_between', cast(textLiteral('00:00:00'), types.time), value);
      return cast(
        build('date_trunc', unit, build('+', asTimestamp(textLiteral('2000-01-01')), sinceMidnight)),
        types.time,
      );
    },
    returns: (_, value) => (value.type.kind === 'timestamp' ? withoutPrecision(value) : undefined),
  },
  floor_to: {
    syntax: 'FLOOR(value TO unit)',
    description: 'Rounds down to the unit. Weeks start on Sunday.',
    params: [units, 'temporal'],
    expand: floorTo,
  },
  ceil_to: {
    syntax: 'CEIL(value TO unit)',
    description: 'Rounds up to the unit. Weeks start on Sunday.',
    params: [units, 'temporal'],
    expand(build, unit, value) {
      if (value.type.kind === 'date') return cast(build('ceil_to', unit, asTimestamp(value)), types.date);
      const justBefore = build('-', value, intervalLiteral(new Interval(0, 1n)));
      return build('+', floorTo(build, unit, justBefore), intervalLiteral(lengthOf(unit)));
    },
  },
  last_day: {
    syntax: 'LAST_DAY(date)',
    description: 'The last day of the month.',
    params: ['date'],
    expand: (build, date) =>
      build('+', build('date_trunc', textLiteral('month'), date), intervalLiteral(new Interval(1, -MICROS_PER_DAY))),
  },
  date: { syntax: 'DATE(value)', description: 'CAST(value AS DATE).', params: ['date'], expand: (_, date) => date },
  make_date: {
    syntax: 'MAKE_DATE(year, month, day)',
    description: 'The date with those fields.',
    params: ['integer', 'integer', 'integer'],
    returns: types.date,
    canFail: true,
  },
  timestampadd: {
    syntax: 'TIMESTAMPADD(unit, n, value)',
    description: 'Adds n units. A day past the end of a month becomes its last.',
    params: [units, 'bigint', 'temporal'],
    expand(build, unit, count, value) {
      const length = lengthOf(unit);
      return shift(build, value, build('multiply_interval', intervalLiteral(length), count), isWholeDays(length));
    },
  },
  timestampdiff: {
    syntax: 'TIMESTAMPDIFF(unit, from, to)',
    description: 'The number of whole units between two times; negative if `to` is earlier.',
    aliases: ['date_diff'],
    params: [units, 'temporal', 'temporal'],
    expand(build, unit, from, to) {
      const { months, micros } = lengthOf(unit);
      if (months > 0) return build('/', build('whole_months', from, to), integerLiteral(months));
      return build('/', build('interval_micros', build('time_between', from, to)), literal(micros, types.bigint));
    },
  },
  whole_months: {
    syntax: 'WHOLE_MONTHS(from, to)',
    description:
      'The most months that can be added to the earlier time without passing the later; negative if `to` is earlier.',
    params: ['timestamp', 'timestamp'],
    returns: types.bigint,
    canFail: true,
  },
  interval_micros: {
    syntax: 'INTERVAL_MICROS(interval)',
    description: 'The microseconds of an interval, leaving out its months.',
    params: ['interval'],
    returns: types.bigint,
  },
  add_interval: {
    syntax: 'time + interval',
    description: 'Adds the months, then the rest. A time of day wraps at midnight.',
    params: ['temporal', 'interval'],
    expand: (build, value, interval) => (localZoneOf(value.type) ? build('add_in_zone', value, interval) : undefined),
    returns: (value) => (value.type.kind === 'date' ? undefined : withoutPrecision(value)),
    canFail: true,
  },
  add_in_zone: {
    syntax: 'instant + interval',
    description: 'Months and days keep the time of day when the clocks change.',
    internal: true,
    params: ['temporal', 'interval'],
    returns: withoutPrecision,
    canFail: true,
  },
  interval_days: {
    syntax: 'EXTRACT(DAY FROM interval)',
    description: 'The days that an interval is written with.',
    internal: true,
    params: ['interval'],
    returns: types.bigint,
  },
  exact_extract: {
    syntax: 'EXTRACT(field FROM value)',
    description: 'A field as a decimal, with its fraction. DOW counts from Sunday as 0.',
    internal: true,
    params: [[...fields, ...zoneFields, 'julian'], 'temporal'],
    expand: (build, field, value) => exactField(build, wordOf(field) ?? '', value),
  },
  timezone: {
    syntax: 'value AT TIME ZONE zone',
    description:
      'What the clocks of the zone show at a TIMESTAMPTZ, or when they show a TIMESTAMP. Also TIMEZONE(zone, value).',
    params: ['value', 'value'],
    coerce: (args) => (args[1]?.type.kind === 'time' || args[1]?.type.kind === 'interval' ? undefined : args),
    expand(build, zone, value) {
      const offset = zone.kind === 'literal' && zone.value instanceof Interval ? zone.value.micros : undefined;
      const name = offset === undefined ? zone : textLiteral(fixedZone(Number(offset / 1_000_000n)));
      if (value.type.kind === 'timestamp' && !zoneOf(value.type)) return build('from_zone', value, name);
      return build('to_zone', zoneOf(value.type) ? value : cast(value, types.timestamptz), name);
    },
  },
  add_days: {
    syntax: 'date + n',
    description: 'Adds days.',
    params: ['date', 'integer'],
    returns: types.date,
    canFail: true,
  },
  days_between: {
    syntax: 'DAYS_BETWEEN(from, to)',
    description: 'The days from one date to another.',
    params: ['date', 'date'],
    returns: types.integer,
    canFail: true,
  },
  time_between: {
    syntax: 'TIME_BETWEEN(from, to)',
    description: 'The interval from one time or timestamp to another.',
    params: ['common', 'common'],
    coerce: (args) => args.map((arg) => (arg.type.kind === 'date' ? asTimestamp(arg) : arg)),
    returns: ({ type }) => (type.kind === 'time' || type.kind === 'timestamp' ? types.interval : undefined),
    canFail: true,
  },
  to_zone: {
    syntax: 'instant AT TIME ZONE zone',
    description: 'What the clocks of the zone show at the instant.',
    internal: true,
    params: ['temporal', 'text'],
    returns: types.timestamp,
    canFail: true,
  },
  from_zone: {
    syntax: 'timestamp AT TIME ZONE zone',
    description: 'The instant at which the clocks of the zone show the time.',
    internal: true,
    params: ['timestamp', 'text'],
    returns: types.timestamptz,
    canFail: true,
  },
  multiply_interval: scaling('*'),
  divide_interval: scaling('/'),
});
