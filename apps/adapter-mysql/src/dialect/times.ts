import { wordOf } from '@trivium/algebra';
import { required } from '@trivium/errors';
import {
  asInterval,
  type CallSite,
  castTo,
  nth,
  ofConstants,
  raw,
  type Rendering,
  type Renderings,
  splice,
  type Sql,
  sql,
} from '@trivium/sqlgen/kit';
import { unless } from './raise';
import { spelling } from './spelling';

type Forms = Readonly<Record<string, (value: string) => string>>;

/** The fields of a date or a timestamp. */
const fields: Forms = {
  millennium: (value) => `(year(${value}) + 999) div 1000`,
  century: (value) => `(year(${value}) + 99) div 100`,
  decade: (value) => `year(${value}) div 10`,
  year: (value) => `year(${value})`,
  isoyear: (value) => `yearweek(${value}, 3) div 100`,
  quarter: (value) => `quarter(${value})`,
  month: (value) => `month(${value})`,
  week: (value) => `week(${value}, 3)`,
  day: (value) => `dayofmonth(${value})`,
  dow: (value) => `dayofweek(${value})`,
  isodow: (value) => `weekday(${value}) + 1`,
  doy: (value) => `dayofyear(${value})`,
  hour: (value) => `hour(${value})`,
  minute: (value) => `minute(${value})`,
  second: (value) => `second(${value})`,
  millisecond: (value) => `extract(second_microsecond from ${value}) div 1000`,
  microsecond: (value) => `extract(second_microsecond from ${value})`,
  epoch: (value) => `cast(to_seconds(${value}) as signed) - 62167219200`,
};

const formatted = (pattern: string) => (value: string) => `date_format(${value}, '${pattern}')`;

const starts: Forms = {
  year: formatted('%Y-01-01'),
  quarter: (value) => `makedate(year(${value}), 1) + interval quarter(${value}) - 1 quarter`,
  month: formatted('%Y-%m-01'),
  week: (value) => `date(${value}) - interval weekday(${value}) day`,
  day: (value) => `date(${value})`,
  hour: formatted('%Y-%m-%d %H:00:00'),
  minute: formatted('%Y-%m-%d %H:%i:00'),
  second: formatted('%Y-%m-%d %H:%i:%s'),
  millisecond: (value) => `${value} - interval microsecond(${value}) % 1000 microsecond`,
  microsecond: (value) => value,
};

const inForm = (forms: Forms, { call }: CallSite, value: Sql): Sql =>
  splice([value], ([text = '']) => required(forms[wordOf(nth(call.args, 0)) ?? ''], 'unit')(text));

const asTimestamp = (value: Sql): Sql => castTo(value, 'datetime(6)');

/** Outside its calendar MySQL gives NULL. */
const inCalendar = (result: Sql, operands: Sql): Sql =>
  unless(sql`${result} is null and ${operands}`, 'dateOverflow', result);

export const temporalOperators: Renderings<CallSite> = {
  extract: {
    args: [['text'], ['date', 'timestamp']],
    render: (site) => castTo(inForm(fields, site, asTimestamp(site.arg(1))), 'signed'),
  },
  date_trunc: { args: [['text'], ['timestamp']], render: (site) => asTimestamp(inForm(starts, site, site.arg(1))) },
  add_interval: {
    args: [['timestamp'], ['interval']],
    ...ofConstants(spelling, (start, [interval]) => {
      const { months, micros } = asInterval(interval);
      const end = sql`(${start} + interval ${raw(months)} month + interval ${raw(micros)} microsecond)`;
      return inCalendar(end, sql`${start} is not null`);
    }),
  },
  add_days: {
    render: ({ arg }) =>
      inCalendar(sql`(${arg(0)} + interval ${arg(1)} day)`, sql`${arg(0)} is not null and ${arg(1)} is not null`),
  },
  days_between: { render: ({ arg }) => sql`datediff(${arg(1)}, ${arg(0)})` },
};

/** CAST would round the fraction, and so could change the day. */
function toTime({ arg, call: { type } }: CallSite): Sql {
  const precision = type.kind === 'time' || type.kind === 'timestamp' ? (type.precision ?? 6) : 6;
  const value = castTo(arg(0), spelling.typeName(type));
  if (precision >= 6) return value;
  return sql`(${value} - interval microsecond(${value}) % ${raw(10 ** (6 - precision))} microsecond)`;
}

export const temporalCasts: readonly Rendering<CallSite>[] = [
  { args: [['date', 'timestamp']], result: ['date', 'timestamp'], render: toTime },
  { args: [['time', 'timestamp']], result: ['time'], render: toTime },
];
