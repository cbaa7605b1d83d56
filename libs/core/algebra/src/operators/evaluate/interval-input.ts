import { Decimal, Interval, MICROS_PER_DAY, types } from '@trivium/values';
import { overflow } from './errors';

/** One of a unit, in the only field that it has. */
type Unit = readonly [field: 'months' | 'days' | 'micros', size: bigint];

const units: readonly (readonly [RegExp, Unit])[] = [
  [/^(mils?|millenni(um|ums|a))$/, ['months', 12_000n]],
  [/^(c|cent|century|centuries)$/, ['months', 1200n]],
  [/^dec(ade)?s?$/, ['months', 120n]],
  [/^(y|yrs?|years?)$/, ['months', 12n]],
  [/^mon(th)?s?$/, ['months', 1n]],
  [/^w(eeks?)?$/, ['days', 7n]],
  [/^d(ays?)?$/, ['days', 1n]],
  [/^(h|hrs?|hours?)$/, ['micros', 3_600_000_000n]],
  [/^(m|min(ute)?s?)$/, ['micros', 60_000_000n]],
  [/^s(ec(ond)?s?)?$/, ['micros', 1_000_000n]],
  [/^(ms|msec(ond)?s?|milliseconds?)$/, ['micros', 1000n]],
  [/^(us|usec(ond)?s?|microseconds?)$/, ['micros', 1n]],
];

export function checkedInterval(months: number, days: number, timeMicros: bigint): Interval {
  const fits = Math.abs(months) < 2 ** 31 && Math.abs(days) < 2 ** 31;
  const interval = fits ? Interval.of(months, days, timeMicros) : undefined;
  if (interval && BigInt.asIntN(64, interval.micros) === interval.micros) return interval;
  throw overflow(types.interval);
}

class Sum {
  months = 0n;
  days = 0n;
  micros = 0n;

  /** A fraction of a month goes on as days, and one of a day as time. Years are rounded to months. */
  add({ unscaled, scale }: Decimal, [field, size]: Unit): void {
    const amount = new Decimal(unscaled * size, scale);
    if (field === 'micros' || (field === 'months' && size > 1n)) {
      this[field] += amount.withScale(0).unscaled;
      return;
    }
    const one = 10n ** BigInt(scale);
    this[field] += amount.unscaled / one;
    const fraction = new Decimal(amount.unscaled % one, scale);
    this.add(fraction, field === 'months' ? ['days', 30n] : ['micros', MICROS_PER_DAY]);
  }
}

const amount = '([+-]?[\\d.]+)';
const isoForm = new RegExp(
  `^p(?=.)(?:${amount}y)?(?:${amount}m)?(?:${amount}w)?(?:${amount}d)?(?:t(?:${amount}h)?(?:${amount}m)?(?:${amount}s)?)?$`,
);
const isoUnits = ['years', 'months', 'weeks', 'days', 'hours', 'minutes', 'seconds'];

/** The other forms, as amounts and their units. */
function spelledOut(text: string): string {
  const iso = isoForm.exec(text);
  if (iso) return isoUnits.map((unit, index) => `${iso[index + 1] ?? 0} ${unit}`).join(' ');
  return text
    .replace(/^@/, '')
    .replace(/(?<![\d.])([+-]?)(\d+)-(\d+)/, ' $1$2 years $1$3 months ')
    .replace(/(?<![\d.:])(\d+) +(?=[+-]?\d+:)/, '$1 days ')
    .replace(/([+-]?)(\d+):([0-5]?\d\.\d+)/, (whole, sign, minutes, seconds, at: number, all: string) =>
      all[at - 1] === ':' ? whole : ` ${sign}${minutes} minutes ${sign}${seconds} seconds `,
    )
    .replace(
      /([+-]?)(\d+):([0-5]?\d)(?::([0-5]?\d(?:\.\d+)?))?/,
      (_, sign, hours, minutes, seconds = '0') =>
        ` ${sign}${hours} hours ${sign}${minutes} minutes ${sign}${seconds} seconds `,
    )
    .replace(/\d *$/, '$& seconds');
}

const LONGEST_TEXT = 256;
const term = /[\s,]*([+-]?) *(\d+\.?\d*|\.\d+) *([a-z]+)\s*/gy;

/** Reads `1 year 2 days 03:04:05 ago`, `1-2 3 04:05` and ISO 8601's `P1Y2DT3H`. */
export function parseInterval(written: string): Interval | undefined {
  if (written.length > LONGEST_TEXT) return undefined;
  const isAgo = / ago$/i.test(written);
  const text = spelledOut(written.toLowerCase().replace(/ ago$/, ''));
  const terms = [...text.matchAll(term)];
  if (terms.length === 0 || terms.map(([whole]) => whole).join('') !== text) return undefined;
  const sum = new Sum();
  for (const [, sign = '', digits = '', name = ''] of terms) {
    const unit = units.find(([pattern]) => pattern.test(name))?.[1];
    if (!unit) return undefined;
    sum.add(Decimal.parse(sign + digits), unit);
  }
  const sign = isAgo ? -1n : 1n;
  return checkedInterval(Number(sum.months * sign), Number(sum.days * sign), sum.micros * sign);
}
