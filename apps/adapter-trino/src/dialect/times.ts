import { wordOf } from '@trivium/algebra';
import { notSupported, required } from '@trivium/errors';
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
  typeAt,
} from '@trivium/sqlgen/kit';
import type { DataType } from '@trivium/values';
import { asType } from './numbers';
import { spelling } from './spelling';

const microseconds = (value: string): string =>
  `(second(${value}) * 1000000 + cast(substr(cast(${value} as varchar), -6) as bigint))`;

/** Trino counts 1 BC as the year 0, and Trivium as -1. */
const withoutYearZero = (year: string): string => `if(${year} > 0, ${year}, ${year} - 1)`;

const periods = (years: number) => (value: string) =>
  `if(year(${value}) > 0, (year(${value}) + ${years - 1}) / ${years}, (year(${value}) - ${years}) / ${years})`;

/** The fields of a `timestamp(6)`. */
const fields: Readonly<Record<string, (value: string) => string>> = {
  millennium: periods(1000),
  century: periods(100),
  decade: (value) => `cast(floor(year(${value}) / 10e0) as bigint)`,
  year: (value) => withoutYearZero(`year(${value})`),
  isoyear: (value) => withoutYearZero(`year_of_week(${value})`),
  ...Object.fromEntries(
    ['quarter', 'month', 'week', 'day', 'doy', 'hour', 'minute', 'second'].map((name) => [
      name,
      (value: string) => `${name}(${value})`,
    ]),
  ),
  dow: (value) => `(day_of_week(${value}) % 7 + 1)`,
  isodow: (value) => `day_of_week(${value})`,
  millisecond: (value) => `(${microseconds(value)} / 1000)`,
  microsecond: microseconds,
  epoch: (value) => `date_diff('second', timestamp '1970-01-01 00:00:00', date_trunc('second', ${value}))`,
};

const unitOf = ({ call }: CallSite): string => wordOf(nth(call.args, 0)) ?? '';

const asTimestamp = (value: Sql): Sql => castTo(value, 'timestamp(6)');

export const temporalOperators: Renderings<CallSite> = {
  extract: {
    args: [['text'], ['date', 'timestamp']],
    render: (site) => splice([asTimestamp(site.arg(1))], ([text = '']) => required(fields[unitOf(site)], 'unit')(text)),
  },
  date_trunc: {
    args: [['text'], ['timestamp']],
    render: (site) =>
      unitOf(site) === 'microsecond' ? site.arg(1) : sql`date_trunc('${raw(unitOf(site))}', ${site.arg(1)})`,
  },
  add_interval: {
    args: [['timestamp'], ['interval']],
    ...ofConstants(spelling, (start, [interval]) => {
      const { months, micros } = asInterval(interval);
      if (micros % 1000n !== 0n) throw notSupported('An interval with parts of a millisecond at Trino');
      const moved = sql`date_add('month', ${raw(months)}, ${asTimestamp(start)})`;
      return sql`date_add('millisecond', ${raw(micros / 1000n)}, ${moved})`;
    }),
  },
  add_days: { render: ({ arg }) => sql`date_add('day', ${arg(1)}, ${arg(0)})` },
  days_between: { render: ({ arg, call }) => asType(sql`date_diff('day', ${arg(0)}, ${arg(1)})`, call.type) },
};

const placesOf = (type: DataType): number =>
  type.kind === 'time' || type.kind === 'timestamp' ? (type.precision ?? 6) : 0;

/** CAST would round the fraction, and so could change the day. The places that go are cut from its text. */
function toTime(site: CallSite): Sql {
  const { type } = site.call;
  const value = asType(site.arg(0), type);
  const places = placesOf(type);
  if (type.kind === 'date' || places >= placesOf(typeAt(site, 0))) return value;
  const excess = places === 0 ? '\\.\\d+' : `\\d{${6 - places}}`;
  return asType(sql`regexp_replace(${castTo(value, 'varchar')}, '${raw(excess)}$')`, type);
}

export const temporalCasts: readonly Rendering<CallSite>[] = [
  { args: [['date', 'timestamp']], result: ['date', 'timestamp'], render: toTime },
  { args: [['time', 'timestamp']], result: ['time'], render: toTime },
];
