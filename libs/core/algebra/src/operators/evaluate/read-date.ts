import { notSupported, TriviumError } from '@trivium/errors';
import { DateValue, fixedZone, fromZone, TimestampValue } from '@trivium/values';
import { dayNames, monthNames } from './date-input';
import { type DateToken, dateTokens } from './date-pattern';
import { JULIAN_DAY_OF_EPOCH } from './format-date';
import { dateFields, dateOf } from './temporal';

/** How many digits each field has where nothing parts it from the next. */
const widths = new Map(
  Object.entries({
    ...{ YYYY: 4, YYY: 3, YY: 2, Y: 1, IYYY: 4, MM: 2, DD: 2, DDD: 3, IW: 2, ID: 1, D: 1, Q: 1, J: 7 },
    ...{ HH24: 2, HH12: 2, HH: 2, MI: 2, SS: 2, SSSS: 5, SSSSS: 5, TZH: 2, TZM: 2 },
    ...{ MS: 3, US: 6, FF1: 1, FF2: 2, FF3: 3, FF4: 4, FF5: 5, FF6: 6 },
  }),
);

const short = (names: readonly string[]): string[] => names.map((name) => name.slice(0, 3));

/** For each field of words, the one that it sets, and the words that stand for 1, 2 and so on. */
const words = new Map<string, readonly [field: string, names: readonly string[]]>([
  ['MONTH', ['MM', monthNames]],
  ['MON', ['MM', short(monthNames)]],
  ['DAY', ['D', dayNames]],
  ['DY', ['D', short(dayNames)]],
  ['AM', ['half', ['AM', 'PM']]],
  ['PM', ['half', ['AM', 'PM']]],
  ['A.M.', ['half', ['A.M.', 'P.M.']]],
  ['P.M.', ['half', ['A.M.', 'P.M.']]],
]);

const isSeparator = (character: string): boolean => /^[^\p{L}\d]$/u.test(character);

class Reader {
  readonly fields = new Map<string, number>();
  private rest: string;
  /** Whether a minus sign was the last thing skipped. */
  private isAfterMinus = false;

  constructor(private readonly text: string) {
    this.rest = text;
  }

  invalid(): TriviumError {
    return new TriviumError('INVALID_VALUE', `"${this.text.slice(0, 80)}" is not a date that fits the pattern.`);
  }

  read(token: DateToken, next: DateToken | undefined): void {
    if (token.field === undefined) return this.skip(token.text);
    const { field } = token;
    const word = words.get(field);
    const width = widths.get(field);
    if (!word && !width) throw notSupported(`Reading by the pattern ${field}`);
    this.rest = this.rest.trimStart();
    if (this.rest === '') return;
    if (word) this.readWord(...word);
    else
      this.readNumber(field, widths.has(next?.field ?? '') && !token.isTrimmed && !token.ordinal ? width : undefined);
    this.rest = this.rest.slice(token.ordinal ? 2 : 0).trimStart();
  }

  /** A separator stands for any separator, or none, and other text for any characters. */
  private skip(text: string): void {
    if (isSeparator(text) && !isSeparator(this.rest.charAt(0))) return;
    this.isAfterMinus = this.rest.startsWith('-');
    this.rest = this.rest.slice(text.length);
  }

  private readWord(field: string, names: readonly string[]): void {
    const name = names.find((each) => this.rest.toLowerCase().startsWith(each.toLowerCase()));
    if (!name) throw this.invalid();
    this.fields.set(field, names.indexOf(name) + 1);
    this.rest = this.rest.slice(name.length);
  }

  private readNumber(field: string, width: number | undefined): void {
    const [all, sign, digits = ''] = new RegExp(`^([+-]?)(\\d{${width ?? '1,9'}})`).exec(this.rest) ?? [];
    if (!all || (sign === '-' && field !== 'TZH')) throw this.invalid();
    this.rest = this.rest.slice(all.length);
    if (/^(MS|US|FF.)$/.test(field)) this.fields.set('fraction', Number(`0.${digits}`));
    else if (/^Y{1,3}$/.test(field))
      this.fields.set('YYYY', digits.length < 4 ? nearestYear(Number(digits)) : Number(digits));
    else this.fields.set(field, Number(digits));
    if (field === 'TZH') this.fields.set('sign', sign === '-' || (sign === '' && this.isAfterMinus) ? -1 : 1);
  }
}

/** The year that ends in the digits and is nearest to 2020. */
const nearestYear = (digits: number): number =>
  digits + (digits < 70 ? 2000 : digits < 100 ? 1900 : digits < 520 ? 2000 : 1000);

function dateIn(fields: ReadonlyMap<string, number>): DateValue | undefined {
  const {
    J: julian,
    IYYY: isoYear,
    IW: week = 1,
    ID: weekday = 1,
    YYYY: year = 0,
    MM: month,
    DD: day,
    DDD: dayOfYear,
  } = Object.fromEntries(fields);
  if (julian !== undefined) return new DateValue(julian - JULIAN_DAY_OF_EPOCH);
  if (isoYear !== undefined) {
    // The 4th of January is always in the first week.
    const fourth = dateOf(isoYear, 0, 4);
    return new DateValue(fourth.days - (dateFields(fourth).isodow ?? 0) + (week - 1) * 7 + weekday);
  }
  if (fields.has('IW')) return undefined;
  const date = dateOf(year, (month || 1) - 1, dayOfYear ?? (day || 1));
  const found = dateFields(date);
  return found.year === year && (dayOfYear !== undefined || found.month === (month || 1)) ? date : undefined;
}

function microsIn(fields: ReadonlyMap<string, number>): number | undefined {
  const {
    HH24,
    HH12,
    HH,
    half,
    MI: minute = 0,
    SS: second = 0,
    SSSS,
    SSSSS,
    fraction = 0,
  } = Object.fromEntries(fields);
  let hour = HH24 ?? HH12 ?? HH ?? 0;
  if ((HH12 ?? HH ?? half) !== undefined) {
    if (hour < 1 || hour > 12) return undefined;
    hour = (hour % 12) + (half === 2 ? 12 : 0);
  }
  if (hour > 23 || minute > 59 || second > 59) return undefined;
  return (SSSS ?? SSSSS ?? (hour * 60 + minute) * 60 + second) * 1e6 + Math.round(fraction * 1e6);
}

/** TO_TIMESTAMP. The zone holds unless the text has an offset. */
export function readByPattern(text: string, pattern: string, zone: string): TimestampValue {
  const reader = new Reader(text);
  const tokens = dateTokens(pattern);
  tokens.forEach((token, index) => reader.read(token, tokens[index + 1]));
  const date = dateIn(reader.fields);
  const micros = microsIn(reader.fields);
  if (!date || micros === undefined) throw reader.invalid();
  const { sign, TZH: hours = 0, TZM: minutes = 0 } = Object.fromEntries(reader.fields);
  const local = new TimestampValue(TimestampValue.ofDate(date).micros + BigInt(micros));
  return fromZone(local, sign === undefined ? zone : fixedZone(sign * (hours * 3600 + minutes * 60)));
}
