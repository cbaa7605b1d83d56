import { required, TriviumError } from '@trivium/errors';
import { floorDivide, Interval, MICROS_PER_DAY, type TimestampValue, TimeValue, types } from '@trivium/values';
import { unitLengths } from '../definitions/temporal';
import { invalidArgument, overflow } from './errors';
import { checkedInterval } from './interval-input';
import type { Implementations } from './operands';
import { dateFields, dateOf, timestampOf } from './temporal';

/** Field by field. Missing days are borrowed from the month of the earlier time. */
function age(to: TimestampValue, from: TimestampValue): Interval {
  if (to.isInfinite || from.isInfinite) throw overflow(types.interval);
  if (to.micros < from.micros) {
    const { months, days, timeMicros } = age(from, to);
    return Interval.of(-months, -days, -timeMicros);
  }
  const { year = 0, month = 0, day = 0 } = dateFields(from.date);
  const end = dateFields(to.date);
  let months = (required(end.year) - year) * 12 + required(end.month) - month;
  let days = required(end.day) - day;
  let micros = to.time.micros - from.time.micros;
  if (micros < 0n) {
    micros += MICROS_PER_DAY;
    days--;
  }
  if (days < 0) {
    days += dateOf(year, month, 1).days - dateOf(year, month - 1, 1).days;
    months--;
  }
  return Interval.of(months, days, micros);
}

const monthsIn: Readonly<Record<string, number>> = { decade: 120, century: 1200, millennium: 12_000 };

function truncateInterval(unit: string, { months, days, timeMicros }: Interval): Interval {
  const length = unitLengths[unit] ?? new Interval(required(monthsIn[unit]), 0n);
  if (length.months > 0) return Interval.of(months - (months % length.months), 0, 0n);
  return Interval.of(months, days, length.days > 0 ? 0n : timeMicros - (timeMicros % length.micros));
}

function secondsInMicros(seconds: number): bigint {
  if (!Number.isFinite(seconds)) throw overflow(types.interval);
  return BigInt(Math.round(seconds * 1e6));
}

export const calendarImplementations: Implementations = {
  age: (a) => age(a.timestamp(0), a.timestamp(1)),
  date_bin(a) {
    const { months, micros: stride } = a.interval(0);
    if (months !== 0 || stride <= 0n)
      throw invalidArgument('The stride of DATE_BIN must be positive, and have no months.');
    if (a.timestamp(1).isInfinite) return a.value(1);
    const origin = a.timestamp(2).micros;
    return timestampOf(origin + floorDivide(a.timestamp(1).micros - origin, stride) * stride);
  },
  truncate_interval: (a) => truncateInterval(a.text(0), a.interval(1)),
  make_time(a) {
    const isWithin = (index: number, bound: number): boolean => a.number(index) >= 0 && a.number(index) < bound;
    if (!isWithin(0, 24) || !isWithin(1, 60) || !isWithin(2, 60))
      throw new TriviumError('INVALID_VALUE', `There is no time ${a.values.map(Number).join(':')}.`);
    return new TimeValue((a.bigint(0) * 60n + a.bigint(1)) * 60_000_000n + secondsInMicros(a.number(2)));
  },
  make_interval: (a) =>
    checkedInterval(
      a.number(0) * 12 + a.number(1),
      a.number(2) * 7 + a.number(3),
      (a.bigint(4) * 60n + a.bigint(5)) * 60_000_000n + secondsInMicros(a.number(6)),
    ),
  justify_days(a) {
    const { months, days, timeMicros } = a.interval(0);
    const total = months * 30 + days;
    return checkedInterval(Math.trunc(total / 30), total % 30, timeMicros);
  },
  justify_hours: (a) => new Interval(a.interval(0).months, a.interval(0).micros),
  justify_interval(a) {
    const month = 30n * MICROS_PER_DAY;
    const total = BigInt(a.interval(0).months) * month + a.interval(0).micros;
    return new Interval(Number(total / month), total % month);
  },
  isfinite: (a) => a.value(0) instanceof Interval || a.value(0) instanceof TimeValue || !a.timestamp(0).isInfinite,
};
