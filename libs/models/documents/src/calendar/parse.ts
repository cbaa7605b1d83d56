import { TriviumError } from '@trivium/errors';
import { briefly } from '../values/format';
import { specifiers, unknownSpecifier } from './format';
import { civilMillis, DAY, fromWallClock, isoWeekMillis, UTC, type Zone, zoneOf } from './zone';

/** The text of each part of a date, under the names of `dateParts`, and of its `zone`. */
type Fields = Partial<Record<string, string>>;

const MONTHS = ['jan', 'feb', 'mar', 'apr', 'may', 'jun', 'jul', 'aug', 'sep', 'oct', 'nov', 'dec'];

const ZONE = String.raw`Z|(?:GMT|UTC)?[+-]\d\d(?::?\d\d)?|GMT|UTC`;
const TIME = String.raw`(?:,?[T ](?<hour>\d\d?):?(?<minute>\d\d)(?::?(?<second>\d\d)(?:\.(?<millisecond>\d{1,9}))?)?)?`;
const [YEAR, MONTH_NAME] = [String.raw`(?<year>\d{4})`, '(?<month>[a-z]{3,9})'];
const DAY_OF_MONTH = String.raw`(?<dayOfMonth>\d\d?)`;

/** The ways to write a date that need no format. */
const usualForms = [
  String.raw`${YEAR}[-/](?<month>\d\d?)(?:[-/]${DAY_OF_MONTH})?`,
  String.raw`${YEAR}(?<month>\d\d)(?<dayOfMonth>\d\d)`,
  String.raw`(?<month>\d\d?)/${DAY_OF_MONTH}/${YEAR}`,
  `${DAY_OF_MONTH}[-.](?<month>\\d\\d?)[-.]${YEAR}`,
  `(?:[a-z]{3},? )?${MONTH_NAME} ${DAY_OF_MONTH}(?:st|nd|rd|th)?,? ${YEAR}`,
  `(?:[a-z]{3},? )?${DAY_OF_MONTH}[ -]${MONTH_NAME}[ -]${YEAR}`,
].map((date) => new RegExp(`^${date}${TIME} ?(?<zone>${ZONE})?$`, 'i'));

function readFormatted(text: string, format: string): Fields | undefined {
  const fields: Fields = {};
  let rest = text;
  for (const [token, letter] of format.matchAll(/%([^%]?)|%%|[^]/gu)) {
    if (letter === undefined || token === '%') {
      const literal = token.startsWith('%') ? '%' : token;
      if (!rest.startsWith(literal)) return undefined;
      rest = rest.slice(literal.length);
      continue;
    }
    const specifier = specifiers.get(letter);
    if (!specifier && !'zZ'.includes(letter)) throw unknownSpecifier(letter);
    const syntax = specifier ? `\\d{1,${specifier[1]}}` : letter === 'z' ? ZONE : '[+-]?\\d{1,4}';
    const [found] = new RegExp(`^(?:${syntax})`).exec(rest) ?? [];
    if (found === undefined) return undefined;
    fields[specifier?.[0] ?? (letter === 'z' ? 'zone' : 'offsetMinutes')] = found;
    rest = rest.slice(found.length);
  }
  return rest === '' ? fields : undefined;
}

function dayOf(fields: Fields): number | undefined {
  const { year, month = '', dayOfMonth = '1', dayOfYear, isoWeekYear, isoWeek = '1', isoDayOfWeek = '1' } = fields;
  if (isoWeekYear) return isoWeekMillis(Number(isoWeekYear), Number(isoWeek), Number(isoDayOfWeek));
  if (year && dayOfYear) return civilMillis(Number(year), 1, 1) + Number(dayOfYear) * DAY;
  const monthNumber = Number(month) || MONTHS.indexOf(month.slice(0, 3).toLowerCase()) + 1;
  const millis = civilMillis(Number(year), monthNumber, Number(dayOfMonth));
  return new Date(millis).getUTCMonth() + 1 === monthNumber ? millis : undefined;
}

function timeOf({ hour = '0', minute = '0', second = '0', millisecond = '0' }: Fields): number | undefined {
  if (Number(hour) > 23 || Number(minute) > 59 || Number(second) > 59) return undefined;
  const seconds = Number(hour) * 3600 + Number(minute) * 60 + Number(second);
  return seconds * 1000 + Number(millisecond.padEnd(3, '0').slice(0, 3));
}

/** Text without a zone is read in the one given, or else as UTC, never in the host's. */
export function parseDate(text: string, format?: string, zone?: Zone): number {
  const fields =
    format === undefined
      ? usualForms.map((form) => form.exec(text.trim())?.groups).find(Boolean)
      : readFormatted(text, format);
  const [day, time] = fields ? [dayOf(fields), timeOf(fields)] : [];
  const ownZone = fields?.offsetMinutes ?? fields?.zone;
  if (day === undefined || time === undefined || (zone && ownZone !== undefined)) {
    const reason = day !== undefined && time !== undefined ? ': it has a time zone of its own' : '';
    throw new TriviumError('INVALID_VALUE', `Cannot read ${briefly(text)} as a date${reason}.`);
  }
  if (fields?.offsetMinutes) return day + time - Number(fields.offsetMinutes) * 60_000;
  return fromWallClock(day + time, ownZone ? zoneOf(ownZone.toUpperCase()) : (zone ?? UTC));
}
