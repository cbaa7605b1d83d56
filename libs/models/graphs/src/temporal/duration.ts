import { floorDivide } from '@trivium/values';
import { argumentError, outOfRange } from '../errors';
import { NANOS_PER_DAY, NANOS_PER_SECOND } from './instant';

/** The mean Gregorian month. */
const NANOS_PER_MONTH = 2_629_746n * NANOS_PER_SECOND;

/** Amounts are worked out in billionths of their unit, which keeps fractions exact. */
const PARTS = 1_000_000_000n;

type Group = 'months' | 'days' | 'nanos';

const units = new Map<string, readonly [Group, bigint]>([
  ['years', ['months', 12n]],
  ['quarters', ['months', 3n]],
  ['months', ['months', 1n]],
  ['weeks', ['days', 7n]],
  ['days', ['days', 1n]],
  ['hours', ['nanos', 3600n * NANOS_PER_SECOND]],
  ['minutes', ['nanos', 60n * NANOS_PER_SECOND]],
  ['seconds', ['nanos', NANOS_PER_SECOND]],
  ['milliseconds', ['nanos', 1_000_000n]],
  ['microseconds', ['nanos', 1000n]],
  ['nanoseconds', ['nanos', 1n]],
]);

const remainders = new Set([
  'quartersofyear',
  'monthsofquarter',
  'monthsofyear',
  'daysofweek',
  'minutesofhour',
  'secondsofminute',
  'millisecondsofsecond',
  'microsecondsofsecond',
  'nanosecondsofsecond',
]);

function inParts(amount: bigint | number): bigint {
  if (typeof amount === 'bigint') return amount * PARTS;
  if (!Number.isFinite(amount)) throw outOfRange(`A duration cannot be made with ${amount}.`);
  return BigInt(Math.trunc(amount)) * PARTS + BigInt(Math.round((amount % 1) * 1e9));
}

/** Months, days and time are kept apart, because neither a month nor a day has a fixed length. */
export class Duration {
  constructor(
    readonly months: number,
    readonly days: number,
    readonly nanos: bigint,
  ) {
    const seconds = nanos / NANOS_PER_SECOND;
    if (!Number.isSafeInteger(months) || !Number.isSafeInteger(days) || BigInt.asIntN(64, seconds) !== seconds)
      throw outOfRange('The duration is too long.');
  }

  static ofUnits(amounts: Iterable<readonly [unit: string, amount: bigint | number]>): Duration {
    const totals = { months: 0n, days: 0n, nanos: 0n };
    for (const [unit, amount] of amounts) {
      const [group, size] = units.get(unit.toLowerCase()) ?? [];
      if (!group || !size) throw argumentError(`A duration has no unit "${unit}".`);
      totals[group] += inParts(amount) * size;
    }
    return Duration.ofFractions(totals.months, totals.days, totals.nanos, PARTS);
  }

  /** A fraction of a month is carried into days, and a fraction of a day into time. */
  private static ofFractions(months: bigint, days: bigint, nanos: bigint, divisor: bigint): Duration {
    const dayNanos = (days * NANOS_PER_DAY + (months % divisor) * NANOS_PER_MONTH) / divisor;
    return new Duration(
      Number(months / divisor),
      Number(dayNanos / NANOS_PER_DAY),
      (dayNanos % NANOS_PER_DAY) + nanos / divisor,
    );
  }

  plus(other: Duration): Duration {
    return new Duration(this.months + other.months, this.days + other.days, this.nanos + other.nanos);
  }

  scaled(factor: bigint | number, divisor: bigint | number = 1n): Duration {
    const [times, over] = [inParts(factor), inParts(divisor)];
    if (over === 0n) throw outOfRange('A duration cannot be divided by zero.');
    return Duration.ofFractions(BigInt(this.months) * times, BigInt(this.days) * times, this.nanos * times, over);
  }

  /** By mean length first. */
  get sortKey(): readonly bigint[] {
    const [months, days] = [BigInt(this.months), BigInt(this.days)];
    return [months * NANOS_PER_MONTH + days * NANOS_PER_DAY + this.nanos, months, days];
  }

  /** A total, such as `minutes`, or a remainder, such as `minutesOfHour`. */
  component(name: string): bigint {
    const key = name.toLowerCase();
    const [unit = '', within] = remainders.has(key) ? key.split('of') : [key];
    const [group, size] = units.get(unit) ?? [];
    if (!group || !size) throw argumentError(`A duration has no component "${name}".`);
    const modulus = (units.get(`${within}s`)?.[1] ?? 0n) / size;
    // Seconds round down, so that the fraction of a second is never negative.
    const seconds = floorDivide(this.nanos, NANOS_PER_SECOND) * NANOS_PER_SECOND;
    const fraction = this.nanos - seconds;
    if (within === 'second') return fraction / size;
    const total = group === 'nanos' ? seconds / size + fraction / size : BigInt(this[group]) / size;
    return within ? total % modulus : total;
  }

  toString(): string {
    const part = (amount: number | bigint, unit: string): string => (Number(amount) === 0 ? '' : `${amount}${unit}`);
    const minutes = this.nanos / (60n * NANOS_PER_SECOND);
    const seconds = Number(this.nanos % (60n * NANOS_PER_SECOND)) / 1e9;
    const date = part(Math.trunc(this.months / 12), 'Y') + part(this.months % 12, 'M') + part(this.days, 'D');
    const time =
      part(minutes / 60n, 'H') + part(minutes % 60n, 'M') + (seconds ? seconds.toFixed(9).replace(/\.?0*$/, 'S') : '');
    return date || time ? `P${date}${time && `T${time}`}` : 'PT0S';
  }
}
