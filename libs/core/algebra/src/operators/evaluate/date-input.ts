import { TriviumError } from '@trivium/errors';
import { DateValue, Decimal, fixedZone, fromZone, TimestampValue, TimeValue } from '@trivium/values';

export const monthNames = 'January February March April May June July August September October November December'.split(
  ' ',
);
export const dayNames = 'Sunday Monday Tuesday Wednesday Thursday Friday Saturday'.split(' ');

/** The position of a name that is written whole, or by its first three letters. -1 if it is not there. */
const indexOfName = (names: readonly string[], word: string): number =>
  names.findIndex((name) => [name, name.slice(0, 3)].some((form) => form.toLowerCase() === word.toLowerCase()));

/** What a text says. It may lack a date or a time, and usually lacks a zone. */
interface DateTimeParts {
  readonly date?: DateValue;
  readonly micros?: bigint;
  readonly zone?: string;
}

const MICROS_PER_SECOND = 1_000_000n;

const clock = /(?:^|[ T,])(\d\d?):(\d\d?)(?::(\d\d?)(\.\d*)?)? *(?:(am|pm)\b)?/i;
const compactClock = /(?<=^\d{8}|^\d{4}-\d\d-\d\d)[ T](\d\d)(\d\d)(\d\d)?(\.\d*)?/i;
const isoOffset = /^([+-])(\d\d?)(?::?([0-5]\d)(?::?([0-5]\d))?)?$/;

function clockMicros([, hours, minutes, seconds = '0', fraction = '', half]: RegExpExecArray): bigint | undefined {
  if (Number(minutes) > 59 || Number(seconds) > 60 || (half && Number(hours) > 12)) return undefined;
  const hour = half ? (Number(hours) % 12) + (half.toLowerCase() === 'pm' ? 12 : 0) : Number(hours);
  const whole = BigInt((hour * 60 + Number(minutes)) * 60 + Number(seconds));
  const micros = whole * MICROS_PER_SECOND + Decimal.parse(`0${fraction}`).withScale(6).unscaled;
  return micros <= 86_400n * MICROS_PER_SECOND ? micros : undefined;
}

function zoneIn(word: string): string | undefined {
  const [, sign, hours, minutes = '0', seconds = '0'] = isoOffset.exec(word) ?? [];
  if (sign) return fixedZone(Number(`${sign}1`) * (Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds)));
  return /^[a-z][\w/+:-]*$/i.test(word) && !/^[a-z]+-\d+-/i.test(word) && monthIn(word) === 0 ? word : undefined;
}

const monthIn = (word: string): number => indexOfName(monthNames, word.replace(/^sept$/i, 'sep')) + 1;

/** The year, month and day, as written. A first number of more than two digits is the year; else the month leads. */
function dateFields(text: string): readonly (string | undefined)[] {
  const compact = /^(\d{4}|\d\d)(\d\d)(\d\d)$/.exec(text) ?? /^(-\d{4,})-(\d\d?)-(\d\d?)$/.exec(text);
  if (compact) return compact.slice(1);
  const words = text.match(/[a-z]+|\d+|[^ ,./-]/gi)?.filter((word) => indexOfName(dayNames, word) < 0) ?? [];
  if (words.length !== 3) return [];
  const month = words.find(monthIn);
  const [first = '', second, third] = words.filter((word) => word !== month);
  if (month)
    return first.length > 2 ? [first, String(monthIn(month)), second] : [second, String(monthIn(month)), first];
  return first.length > 2 ? [first, second, third] : [third, first, second];
}

function dateIn(text: string, isBeforeChrist: boolean): DateValue | undefined {
  const [written = '', month = '', day = ''] = dateFields(text);
  if (!/^-?\d{1,6} \d\d? \d\d?$/.test(`${written} ${month} ${day}`)) return undefined;
  let year = Number(written);
  if (isBeforeChrist) year = 1 - year;
  else if (written.length <= 2) year += year < 70 ? 2000 : 1900;
  return DateValue.parse(`${year < 0 ? '-' : ''}${String(Math.abs(year)).padStart(4, '0')}-${month}-${day}`);
}

/** As programs write it. Loading a table reads millions of these, and trying every form is slow. */
const PLAIN_ISO = /^([1-9]\d{3}-\d\d-\d\d)(?:[ T]((?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d(?:\.\d{1,6})?))?$/;

/** ISO 8601 and PostgreSQL's other forms, such as `January 8, 1999 4:05 PM PST`, `1/8/1999` and `19990108`. */
function partsOf(text: string): DateTimeParts | undefined {
  const [, day, timeOfDay] = PLAIN_ISO.exec(text) ?? [];
  if (day) return { date: DateValue.parse(day), micros: timeOfDay ? TimeValue.parse(timeOfDay).micros : undefined };
  if (/^epoch$/i.test(text)) return { date: new DateValue(0), zone: 'UTC' };
  if (/^[+-]?infinity$/i.test(text)) return { date: DateValue.parse(text.replace('+', '')) };
  const time = clock.exec(text) ?? compactClock.exec(text);
  const rest = time ? `${text.slice(0, time.index)} ${text.slice(time.index + time[0].length)}` : text;
  const all = rest
    .replace(/(?<=^\d{4}-\d\d-\d\d)(?=[+Z])/, ' ')
    .split(/\s+/)
    .filter(Boolean);
  const words = all.filter((word) => !/^(ad|bc)$/i.test(word));
  const last = words.at(-1) ?? '';
  const zone = time || words.length > 1 ? zoneIn(last) : undefined;
  const dateText = (zone ? words.slice(0, -1) : words).join(' ');
  const date = dateIn(
    dateText,
    all.some((word) => /^bc$/i.test(word)),
  );
  const micros = time ? clockMicros(time) : undefined;
  const isWhole = (date !== undefined || dateText === '') && (micros !== undefined || !time);
  return isWhole ? { date, micros, zone } : undefined;
}

const invalid = (text: string, what: string): TriviumError =>
  new TriviumError('INVALID_VALUE', `"${text.slice(0, 80)}" is not a valid ${what}.`);

const LONGEST_TEXT = 128;

/** The date and time that a text shows, and the zone that it names. */
export function readDateTime(text: string): {
  readonly date: DateValue;
  readonly local: TimestampValue;
  readonly zone?: string;
} {
  const { date, micros = 0n, zone } = (text.length <= LONGEST_TEXT ? partsOf(text) : undefined) ?? {};
  if (!date) throw invalid(text, 'date or timestamp');
  const local = new TimestampValue(TimestampValue.ofDate(date).micros + micros);
  try {
    if (zone) fromZone(local, zone);
  } catch {
    throw invalid(text, 'date or timestamp');
  }
  return { date, local, zone };
}

/** @param defaultZone for a text that names none */
export function readInstant(text: string, defaultZone: string): TimestampValue {
  const { local, zone = defaultZone } = readDateTime(text);
  return fromZone(local, zone);
}

export function readTime(text: string): TimeValue {
  const { micros } = (text.length <= LONGEST_TEXT ? partsOf(text) : undefined) ?? {};
  if (micros === undefined || micros === 86_400n * MICROS_PER_SECOND) throw invalid(text, 'time');
  return new TimeValue(micros);
}
