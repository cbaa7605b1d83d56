import { required, TriviumError } from '@trivium/errors';
import {
  DateValue,
  floorDivide,
  fromZone,
  INFINITE_DAYS,
  INFINITE_MICROS,
  Interval,
  MICROS_PER_DAY,
  TimestampValue,
  TimeValue,
  toZone,
  types,
  type Value,
  zoneOf,
} from '@trivium/values';
import { unitLengths } from '../definitions/temporal';
import { divisionByZero, overflow } from './errors';
import { checkedInterval } from './interval-input';
import type { Implementations, Operands } from './operands';
import { roundHalfEven } from './postgres-cast';

const MILLIS_PER_DAY = 86_400_000;
const SECOND = 1_000_000n;

const utc = (date: DateValue): Date => new Date(date.days * MILLIS_PER_DAY);

/** Months and days beyond their range carry over. */
export function dateOf(year: number, monthIndex: number, day: number): DateValue {
  const days = new Date(0).setUTCFullYear(year, monthIndex, day) / MILLIS_PER_DAY;
  if (Number.isNaN(days)) throw overflow(types.date);
  return new DateValue(days);
}

export function timestampOf(micros: bigint): TimestampValue {
  if (micros <= -INFINITE_MICROS || micros >= INFINITE_MICROS) throw overflow(types.timestamp);
  return new TimestampValue(micros);
}

function addMonths(time: TimestampValue, months: number): TimestampValue {
  const from = utc(time.date);
  const [year, month] = [from.getUTCFullYear(), from.getUTCMonth() + months];
  const days = Math.min(dateOf(year, month, from.getUTCDate()).days, dateOf(year, month + 1, 0).days);
  return timestampOf(BigInt(days) * MICROS_PER_DAY + time.time.micros);
}

/** Months and then days move the zone's clocks; the rest is time that passes. */
export function addInZone(start: TimestampValue, { months, days, timeMicros }: Interval, zone: string): TimestampValue {
  if (start.isInfinite) return start;
  let time = start;
  if (months !== 0) time = fromZone(addMonths(toZone(time, zone), months), zone);
  if (days !== 0) time = fromZone(timestampOf(toZone(time, zone).micros + BigInt(days) * MICROS_PER_DAY), zone);
  return timestampOf(time.micros + timeMicros);
}

function finiteTimestamp(a: Operands, index: number): TimestampValue {
  if (a.timestamp(index).isInfinite) throw overflow(a.result);
  return a.timestamp(index);
}

export function dateFields(date: DateValue): Record<string, number> {
  const day = utc(date);
  const [year, isodow] = [day.getUTCFullYear(), day.getUTCDay() || 7];
  const thursday = new DateValue(date.days + 4 - isodow);
  const isoyear = utc(thursday).getUTCFullYear();
  return {
    year,
    isoyear,
    isodow,
    quarter: Math.floor(day.getUTCMonth() / 3) + 1,
    month: day.getUTCMonth() + 1,
    week: Math.floor((thursday.days - dateOf(isoyear, 0, 1).days) / 7) + 1,
    day: day.getUTCDate(),
    dow: day.getUTCDay() + 1,
    doy: date.days - dateOf(year, 0, 0).days,
    decade: Math.floor(year / 10),
    century: Math.ceil(year / 100),
    millennium: Math.ceil(year / 1000),
  };
}

const clockFields = (micros: bigint): Record<string, bigint> => ({
  hour: (micros % MICROS_PER_DAY) / (3600n * SECOND),
  minute: (micros / (60n * SECOND)) % 60n,
  second: (micros / SECOND) % 60n,
  millisecond: (micros / 1000n) % 60_000n,
  microsecond: micros % (60n * SECOND),
});

function fieldsOf(value: Value): Record<string, number | bigint> {
  if (value instanceof TimeValue) return { ...clockFields(value.micros), epoch: value.micros / SECOND };
  if (value instanceof Interval) {
    const [year, month] = [Math.trunc(value.months / 12), value.months % 12];
    const epoch = floorDivide(value.micros, SECOND) + BigInt(year * 31_557_600 + month * 2_592_000);
    return { ...clockFields(value.micros), year, month, day: value.micros / MICROS_PER_DAY, epoch };
  }
  const time = value instanceof DateValue ? TimestampValue.ofDate(value) : value;
  if (!(time instanceof TimestampValue) || time.isInfinite) return {};
  return { ...dateFields(time.date), ...clockFields(time.time.micros), epoch: floorDivide(time.micros, SECOND) };
}

function truncate(time: TimestampValue, { months, micros }: Interval): TimestampValue {
  if (time.isInfinite) return time;
  if (months > 0) {
    const day = utc(time.date);
    return TimestampValue.ofDate(dateOf(day.getUTCFullYear(), day.getUTCMonth() - (day.getUTCMonth() % months), 1));
  }
  const monday = 4n * MICROS_PER_DAY;
  return new TimestampValue(floorDivide(time.micros - monday, micros) * micros + monday);
}

export const addIntervals = (a: Interval, b: Interval): Interval =>
  checkedInterval(a.months + b.months, a.days + b.days, a.timeMicros + b.timeMicros);

const toMicrosecond = (amount: number): number => Math.round(amount * 1e6) / 1e6;

/** As in PostgreSQL, a fraction of a month goes on as days, and one of a day as time. Nothing is carried upwards. */
export function scaleInterval(interval: Interval, apply: (amount: number) => number): Interval {
  const [months, days] = [apply(interval.months), apply(interval.days)];
  const monthDays = toMicrosecond((months % 1) * 30);
  const seconds = toMicrosecond(((days % 1) + (monthDays % 1)) * 86_400);
  const micros = apply(Number(interval.timeMicros)) + (seconds % 86_400) * 1e6;
  if (!Number.isFinite(micros)) throw overflow(types.interval);
  const wholeDays = Math.trunc(days) + Math.trunc(monthDays) + Math.trunc(seconds / 86_400);
  return checkedInterval(Math.trunc(months), wholeDays, BigInt(roundHalfEven(micros)));
}

function wholeMonths(from: TimestampValue, to: TimestampValue): number {
  if (to.micros < from.micros) return -wholeMonths(to, from);
  const [start, end] = [utc(from.date), utc(to.date)];
  const months = (end.getUTCFullYear() - start.getUTCFullYear()) * 12 + end.getUTCMonth() - start.getUTCMonth();
  return addMonths(from, months).micros > to.micros ? months - 1 : months;
}

export const temporalImplementations: Implementations = {
  extract(a) {
    const field = fieldsOf(a.value(1))[a.text(0)];
    return field === undefined || Number.isNaN(field) ? null : BigInt(field);
  },
  date_trunc: (a) => truncate(a.timestamp(1), required(unitLengths[a.text(0)])),
  make_date(a) {
    const date = dateOf(a.number(0), a.number(1) - 1, a.number(2));
    if (a.number(0) > 0 && utc(date).getUTCMonth() + 1 === a.number(1) && utc(date).getUTCDate() === a.number(2))
      return date;
    throw new TriviumError('INVALID_VALUE', `There is no date ${a.values.map(Number).join('-')}.`);
  },
  whole_months: (a) => BigInt(wholeMonths(finiteTimestamp(a, 0), finiteTimestamp(a, 1))),
  interval_micros: (a) => a.interval(0).micros,
  add_interval(a) {
    const [value, { months, micros }] = [a.value(0), a.interval(1)];
    if (value instanceof Interval) return addIntervals(value, a.interval(1));
    if (value instanceof TimeValue) return new TimestampValue(value.micros + micros).time;
    return a.timestamp(0).isInfinite ? value : timestampOf(addMonths(a.timestamp(0), months).micros + micros);
  },
  add_in_zone: (a) => addInZone(a.timestamp(0), a.interval(1), zoneOf(a.type(0)) ?? 'UTC'),
  interval_days: (a) => BigInt(a.interval(0).days),
  add_days(a) {
    if (a.timestamp(0).isInfinite) return a.value(0);
    const days = a.date(0).days + a.number(1);
    if (Math.abs(days) >= INFINITE_DAYS) throw overflow(types.date);
    return new DateValue(days);
  },
  days_between: (a) => finiteTimestamp(a, 1).date.days - finiteTimestamp(a, 0).date.days,
  time_between(a) {
    const [from, to] = a.values;
    if (from instanceof TimeValue && to instanceof TimeValue) return new Interval(0, to.micros - from.micros);
    return new Interval(0, finiteTimestamp(a, 1).micros - finiteTimestamp(a, 0).micros);
  },
  to_zone: (a) => toZone(a.timestamp(0), a.text(1)),
  from_zone: (a) => fromZone(a.timestamp(0), a.text(1)),
  multiply_interval: (a) => scaleInterval(a.interval(0), (amount) => amount * a.number(1)),
  divide_interval(a) {
    if (a.number(1) === 0) throw divisionByZero();
    return scaleInterval(a.interval(0), (amount) => amount / a.number(1));
  },
};
