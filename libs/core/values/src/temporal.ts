import { TriviumError } from '@trivium/errors';

export const MICROS_PER_DAY = 86_400_000_000n;

/** As in DuckDB, infinity is the largest value that the column holds, and minus infinity its negation. */
export const INFINITE_DAYS = 2 ** 31 - 1;
export const INFINITE_MICROS = 2n ** 63n - 1n;

export const floorDivide = (dividend: bigint, divisor: bigint): bigint =>
  dividend / divisor - (dividend % divisor < 0n ? 1n : 0n);

const invalid = (text: string, what: string): TriviumError =>
  new TriviumError('INVALID_VALUE', `"${text}" is not a valid ${what}.`);

const twoDigits = (value: bigint | number): string => String(value).padStart(2, '0');

const DAYS_PER_400_YEARS = 146_097;

const MILLIS_PER_DAY = 86_400_000;

// The calendar repeats every 400 years, which brings any date within the range of Date.

/** The date so many days after 1970-01-01. */
export function civilDate(days: number): { year: number; month: number; day: number } {
  const cycles = Math.floor(days / DAYS_PER_400_YEARS);
  const near = new Date((days - cycles * DAYS_PER_400_YEARS) * MILLIS_PER_DAY);
  return { year: near.getUTCFullYear() + cycles * 400, month: near.getUTCMonth() + 1, day: near.getUTCDate() };
}

/** The inverse. A month or a day beyond its range carries over. */
export function epochDay(year: number, month: number, day: number): number {
  const cycles = Math.floor((year - 2000) / 400);
  return Date.UTC(year - cycles * 400, month - 1, day) / MILLIS_PER_DAY + cycles * DAYS_PER_400_YEARS;
}

export class DateValue {
  /** @param days since 1970-01-01 */
  constructor(readonly days: number) {}

  static parse(text: string): DateValue {
    if (/^-?infinity$/i.test(text)) return new DateValue(text.startsWith('-') ? -INFINITE_DAYS : INFINITE_DAYS);
    const match = /^([+-]?\d{4,6})-(\d\d?)-(\d\d?)$/.exec(text);
    const year = Number(match?.[1]);
    const month = Number(match?.[2]);
    const day = Number(match?.[3]);
    const date = new Date(0);
    date.setUTCFullYear(year, month - 1, day);
    if (date.getUTCMonth() !== month - 1 || date.getUTCDate() !== day) throw invalid(text, 'date');
    return new DateValue(date.getTime() / 86_400_000);
  }

  toString(): string {
    if (Math.abs(this.days) === INFINITE_DAYS) return this.days < 0 ? '-infinity' : 'infinity';
    const { year, month, day } = civilDate(this.days);
    return `${year < 0 ? '-' : ''}${String(Math.abs(year)).padStart(4, '0')}-${twoDigits(month)}-${twoDigits(day)}`;
  }

  toJSON(): string {
    return this.toString();
  }
}

export class TimeValue {
  /** @param micros since midnight */
  constructor(readonly micros: bigint) {}

  static parse(text: string): TimeValue {
    const match = /^([01]?\d|2[0-3]):([0-5]?\d)(?::([0-5]?\d)(?:\.(\d+))?)?$/.exec(text);
    if (!match) throw invalid(text, 'time');
    const [, hours, minutes, seconds = '0', fraction = ''] = match;
    const whole = (Number(hours) * 60 + Number(minutes)) * 60 + Number(seconds);
    return new TimeValue(BigInt(whole) * 1_000_000n + BigInt(fraction.padEnd(6, '0').slice(0, 6)));
  }

  toString(): string {
    const seconds = this.micros / 1_000_000n;
    const fraction = `.${String(this.micros % 1_000_000n).padStart(6, '0')}`.replace(/\.?0*$/, '');
    return `${twoDigits(seconds / 3600n)}:${twoDigits((seconds / 60n) % 60n)}:${twoDigits(seconds % 60n)}${fraction}`;
  }

  toJSON(): string {
    return this.toString();
  }
}

export class TimestampValue {
  /** @param micros since 1970-01-01 00:00, with no zone; zoned values are read as UTC */
  constructor(readonly micros: bigint) {}

  static ofMillis(millis: number | bigint): TimestampValue {
    return new TimestampValue(BigInt(millis) * 1000n);
  }

  static ofDate({ days }: DateValue): TimestampValue {
    const infinite = Math.abs(days) === INFINITE_DAYS;
    return new TimestampValue(infinite ? BigInt(Math.sign(days)) * INFINITE_MICROS : BigInt(days) * MICROS_PER_DAY);
  }

  static parse(text: string): TimestampValue {
    const match = /^([^ T]+)(?:[ T]([\d:.]+) ?(?:Z|([+-])(\d\d):?(\d\d)?)?)?$/.exec(text);
    if (!match) throw invalid(text, 'timestamp');
    const [, date = '', time = '0:0', sign = '+', hours = '0', minutes = '0'] = match;
    const offset = BigInt(Number(`${sign}1`) * (Number(hours) * 60 + Number(minutes))) * 60_000_000n;
    return new TimestampValue(
      TimestampValue.ofDate(DateValue.parse(date)).micros + TimeValue.parse(time).micros - offset,
    );
  }

  get isInfinite(): boolean {
    return this.micros === INFINITE_MICROS || this.micros === -INFINITE_MICROS;
  }

  get millis(): bigint {
    return floorDivide(this.micros, 1000n);
  }

  get date(): DateValue {
    if (this.isInfinite) return new DateValue(this.micros < 0n ? -INFINITE_DAYS : INFINITE_DAYS);
    return new DateValue(Number(floorDivide(this.micros, MICROS_PER_DAY)));
  }

  get time(): TimeValue {
    return new TimeValue(this.micros - floorDivide(this.micros, MICROS_PER_DAY) * MICROS_PER_DAY);
  }

  toString(): string {
    return this.isInfinite ? this.date.toString() : `${this.date.toString()} ${this.time.toString()}`;
  }

  toJSON(): string {
    return this.toString();
  }
}

/** Months, and all the rest in microseconds, of which a day has 24 hours. */
export class Interval {
  constructor(
    readonly months: number,
    readonly micros: bigint,
    /**
     * How much of `micros` is written as days. '1 day' equals '24 hours', but prints otherwise, and keeps the time of
     * day when the clocks change.
     */
    readonly days = Number(micros / MICROS_PER_DAY),
  ) {}

  static of(months: number, days: number, timeMicros: bigint): Interval {
    return new Interval(months + 0, BigInt(days) * MICROS_PER_DAY + timeMicros, days + 0);
  }

  /** The microseconds beside `days`. */
  get timeMicros(): bigint {
    return this.micros - BigInt(this.days) * MICROS_PER_DAY;
  }

  /** ISO 8601, such as `P14MT90.5S`. */
  toString(): string {
    const size = this.micros < 0n ? -this.micros : this.micros;
    const fraction = `.${String(size % 1_000_000n).padStart(6, '0')}`.replace(/\.?0*$/, '');
    return `P${this.months}MT${this.micros < 0n ? '-' : ''}${size / 1_000_000n}${fraction}S`;
  }

  toJSON(): string {
    return this.toString();
  }
}
