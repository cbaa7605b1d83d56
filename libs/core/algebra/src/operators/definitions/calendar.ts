import { Interval, inZone, types, withPrecision, zoneOf } from '@trivium/values';
import { type Expr, literal } from '../../expr';
import { cast } from '../coerce';
import { type Definition, defineOperators, fn, integerLiteral, sugar, textLiteral, wordOf } from '../operator';
import { units } from './temporal';

const longUnits = ['decade', 'century', 'millennium'];
const ZERO = integerLiteral(0);

const asInstant = (value: Expr): Expr => (zoneOf(value.type) ? value : cast(value, types.timestamptz));

const justifying = (name: string, description: string): Definition => ({
  ...fn(`${name}(interval)`, description, ['interval'], types.interval),
  canFail: true,
});

export const calendarOperators = defineOperators('TIMEDATE', {
  age: {
    ...fn(
      'AGE([to,] from)',
      'The years, months, days and time from one to the other, which is today unless given.',
      ['timestamp', 'timestamp'],
      types.interval,
    ),
    canFail: true,
  },
  date_bin: {
    ...fn(
      'DATE_BIN(stride, value, origin)',
      'The start of the stride that the value is in, counted from the origin.',
      ['interval', 'common', 'common'],
      (_, { type }) => (type.kind === 'timestamp' ? withPrecision(type) : undefined),
    ),
    coerce: (args) =>
      args.map((arg) =>
        arg.type.kind === 'date' || arg.type.kind === 'text' || arg.type.kind === 'any'
          ? cast(arg, types.timestamp)
          : arg,
      ),
    canFail: true,
  },
  date_add: {
    ...sugar(
      "DATE_ADD('unit', n, value)",
      'TIMESTAMPADD. DATE_ADD(value, interval) is their sum.',
      ['value', 'value', 'value'],
      (build, ...args) => build(args.length === 2 ? '+' : 'timestampadd', ...args),
    ),
    optional: 1,
  },
  date_subtract: sugar(
    'DATE_SUBTRACT(value, interval)',
    'Their difference.',
    ['temporal', 'interval'],
    (build, ...args) => build('-', ...args),
  ),
  truncate_in_zone: {
    ...sugar(
      "DATE_TRUNC('unit', value, zone)",
      'Rounds down in the zone.',
      ['value', 'temporal', 'text'],
      (build, unit, value, zone) =>
        build('from_zone', build('date_trunc', unit, build('to_zone', asInstant(value), zone)), zone),
    ),
    internal: true,
  },
  truncate_interval: {
    ...fn(
      "DATE_TRUNC('unit', interval)",
      'Drops the smaller fields.',
      [[...units.filter((unit) => unit !== 'week'), ...longUnits], 'interval'],
      types.interval,
    ),
    internal: true,
  },
  truncate_years: {
    ...sugar(
      "DATE_TRUNC('unit', value)",
      'The first day of the period.',
      [longUnits, 'temporal'],
      (build, unit, value) => {
        const isDecade = wordOf(unit) === 'decade';
        const size = integerLiteral(10 ** (longUnits.indexOf(wordOf(unit) ?? '') + 1));
        const periods = build(
          '-',
          cast(build('extract', unit, value), types.integer),
          integerLiteral(isDecade ? 0 : 1),
        );
        const year = build('+', build('*', periods, size), integerLiteral(isDecade ? 0 : 1));
        return cast(build('make_date', year, integerLiteral(1), integerLiteral(1)), withPrecision(value.type));
      },
    ),
    internal: true,
  },
  make_time: {
    ...fn(
      'MAKE_TIME(hour, minute, second)',
      'The time with those fields.',
      ['integer', 'integer', 'double'],
      types.time,
    ),
    canFail: true,
  },
  make_timestamp: sugar(
    'MAKE_TIMESTAMP(year, month, day, hour, minute, second)',
    'The timestamp with those fields.',
    ['integer', 'integer', 'integer', 'integer', 'integer', 'double'],
    (build, ...args) => build('+', build('make_date', ...args.slice(0, 3)), build('make_time', ...args.slice(3))),
  ),
  make_timestamptz: {
    ...sugar(
      'MAKE_TIMESTAMPTZ(year, month, day, hour, minute, second [, zone])',
      "The instant with those fields, in the session's time zone unless given.",
      ['text', 'integer', 'integer', 'integer', 'integer', 'integer', 'double', 'text'],
      (build, zone, ...args) => {
        const local = build('make_timestamp', ...args.slice(0, 6));
        const given = args[6];
        // As text, an offset counts eastwards.
        return given
          ? cast(build('||', local, build('||', textLiteral(' '), given)), types.timestamptz)
          : cast(local, inZone(types.timestamptz, wordOf(zone) ?? 'UTC'));
      },
    ),
    takesZone: true,
    optional: 1,
  },
  make_interval: {
    ...fn(
      'MAKE_INTERVAL(years, months, weeks, days, hours, mins, secs)',
      'The interval with those fields, each 0 unless given. They can be named: `days => 3`.',
      ['integer', 'integer', 'integer', 'integer', 'integer', 'integer', 'double'],
      types.interval,
    ),
    defaults: { years: ZERO, months: ZERO, weeks: ZERO, days: ZERO, hours: ZERO, mins: ZERO, secs: ZERO },
    canFail: true,
  },
  justify_days: justifying('JUSTIFY_DAYS', 'Writes each 30 days as a month.'),
  justify_hours: justifying('JUSTIFY_HOURS', 'Writes each 24 hours as a day.'),
  justify_interval: justifying('JUSTIFY_INTERVAL', 'Does both, and gives all fields one sign.'),
  isfinite: fn('ISFINITE(value)', 'Whether a date or time is not infinity.', ['temporal'], types.boolean),
  from_unixtime: sugar(
    'FROM_UNIXTIME(seconds)',
    'The instant so many seconds after 1970 began.',
    ['double'],
    (build, seconds) =>
      build(
        '+',
        cast(textLiteral('1970-01-01'), types.timestamptz),
        build('*', literal(new Interval(0, 1_000_000n), types.interval), seconds),
      ),
  ),
  to_unixtime: {
    ...sugar('TO_UNIXTIME(value)', 'The seconds since 1970 began, as a DOUBLE.', ['temporal'], (build, value) =>
      cast(build('exact_extract', textLiteral('epoch'), value), types.double),
    ),
    aliases: ['epoch'],
  },
  overlaps: sugar(
    '(a, b) OVERLAPS (c, d)',
    'Whether two periods share a moment. An end may be an interval, and is not part of its period.',
    ['value', 'value'],
    (build, ...rows) => {
      const [first, second] = rows.map((row) => {
        const [start, given, excess] = row.kind === 'call' && row.operator === 'row' ? row.args : [];
        if (!start || !given || excess) return undefined;
        const end = given.type.kind === 'interval' ? build('+', start, given) : given;
        const isReversed = build('or', build('<', end, start), build('is_null', start));
        return [build('case', isReversed, end, start), build('case', isReversed, start, end)] as const;
      });
      if (!first || !second) return undefined;
      const startsInside = ([start, end]: typeof first, [otherStart, otherEnd]: typeof first): Expr =>
        build(
          'and',
          build('>', start, otherStart),
          build('or', build('<', start, otherEnd), build('<', end, otherEnd)),
        );
      const haveEnds = build('or', build('=', first[1], second[1]), build('<>', first[1], second[1]));
      return build(
        'or',
        startsInside(first, second),
        startsInside(second, first),
        build('and', build('=', first[0], second[0]), haveEnds),
      );
    },
  ),
});
