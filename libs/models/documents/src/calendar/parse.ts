import { TriviumError } from '@trivium/errors';
import { briefly } from '../values/format';
import { MONTH_NAMES, specifiers, unknownSpecifier } from './format';
import { civilMillis, DAY, fromWallClock, isoWeekMillis, UTC, type Zone, zoneOf } from './zone';

/** The text of each part of a date, under the names of `dateParts`, and of its `zone`. */
type Fields = Partial<Record<string, string>>;

/** The abbreviations that name one offset the world over, in hours. */
const ZONE_NAMES = new Map(
  Object.entries({
    UT: 0,
    WET: 0,
    WEST: 1,
    BST: 1,
    CET: 1,
    CEST: 2,
    EET: 2,
    EEST: 3,
    MSK: 3,
    HKT: 8,
    JST: 9,
    KST: 9,
    AEST: 10,
    AEDT: 11,
    NZST: 12,
    NZDT: 13,
    EDT: -4,
    EST: -5,
    CDT: -5,
    CST: -6,
    MDT: -6,
    MST: -7,
    PDT: -7,
    PST: -8,
    AKDT: -8,
    AKST: -9,
    HST: -10,
  }),
);
const ZONE = String.raw`Z|(?:GMT|UTC)?[+-]\d\d?(?::?\d\d)?|GMT|UTC|${[...ZONE_NAMES.keys()].join('|')}`;
const CLOCK = String.raw`(?<hour>\d\d?)(?:[:.]?(?<minute>\d\d)(?:[:.]?(?<second>\d\d)(?:\.(?<millisecond>\d{1,9}))?)?)?(?: ?(?<half>[ap])\.?m\.?)?`;
const ZONED = String.raw` ?(?<zone>${ZONE})?`;
const YEAR = String.raw`(?<year>\d{4})`;
const MONTH = String.raw`(?<month>\d\d?)`;
const MONTH_NAME = String.raw`(?<month>[a-z]{3,9})\.?`;
const DAY_OF_MONTH = String.raw`(?<dayOfMonth>\d\d?)(?:st|nd|rd|th)?`;
const WEEKDAY = '(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]{0,6},? )?';

/** The ways to write a date that need no format. */
const usualForms = [
  ...[
    `${YEAR}[-/]${MONTH}(?:[-/]${DAY_OF_MONTH})?`,
    String.raw`${YEAR}(?<month>\d\d)(?<dayOfMonth>\d\d)`,
    String.raw`(?<isoWeekYear>\d{4})-?W(?<isoWeek>\d\d)(?:-?(?<isoDayOfWeek>[1-7]))?`,
    `${YEAR}-${MONTH_NAME}-${DAY_OF_MONTH}`,
    String.raw`${MONTH}/${DAY_OF_MONTH}/(?<year>\d{4}|\d\d)`,
    `${DAY_OF_MONTH}[-.]${MONTH}[-.]${YEAR}`,
    `${MONTH_NAME}[ -]${DAY_OF_MONTH},?[ -]${YEAR}`,
    `${DAY_OF_MONTH}[ /-]?${MONTH_NAME},?[ /-]?${YEAR}`,
    `${MONTH_NAME} ${YEAR}`,
  ].map((date) => `${date}(?:,?[T :]${CLOCK})?${ZONED}`),
  // As C's asctime and Unix's date write it.
  `${MONTH_NAME} ${DAY_OF_MONTH} ${CLOCK}${ZONED} ${YEAR}`,
].map((form) => new RegExp(`^${WEEKDAY}${form}$`, 'i'));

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
    if (!specifier && !'zZbB'.includes(letter)) throw unknownSpecifier(letter);
    const [part, syntax] = specifier
      ? [specifier[0], `\\d{1,${specifier[1]}}`]
      : letter === 'z'
        ? ['zone', ZONE]
        : letter === 'Z'
          ? ['offsetMinutes', '[+-]?\\d{1,4}']
          : ['month', '[A-Za-z]{3,9}'];
    const [found] = new RegExp(`^(?:${syntax})`).exec(rest) ?? [];
    if (found === undefined) return undefined;
    fields[part] = part === 'year' ? found.padStart(4, '0') : found;
    rest = rest.slice(found.length);
  }
  return rest === '' ? fields : undefined;
}

function dayOf(fields: Fields): number | undefined {
  const { year, month = '', dayOfMonth = '1', dayOfYear, isoWeekYear, isoWeek = '1', isoDayOfWeek = '1' } = fields;
  if (isoWeekYear) return isoWeekMillis(Number(isoWeekYear), Number(isoWeek), Number(isoDayOfWeek));
  if (year && dayOfYear) return civilMillis(Number(year), 1, 1) + Number(dayOfYear) * DAY;
  const monthNumber =
    Number(month) ||
    MONTH_NAMES.findIndex((name) => month.length >= 3 && name.toLowerCase().startsWith(month.toLowerCase())) + 1;
  const century = year?.length !== 2 ? 0 : Number(year) < 70 ? 2000 : 1900;
  const millis = civilMillis(century + Number(year), monthNumber, Number(dayOfMonth));
  return new Date(millis).getUTCMonth() + 1 === monthNumber ? millis : undefined;
}

function timeOf({ hour = '0', minute = '0', second = '0', millisecond = '0', half }: Fields): number | undefined {
  if (half && (Number(hour) < 1 || Number(hour) > 12)) return undefined;
  if (Number(hour) > 23 || Number(minute) > 59 || Number(second) > 59) return undefined;
  const hours = half ? (Number(hour) % 12) + (half.toLowerCase() === 'p' ? 12 : 0) : Number(hour);
  const seconds = hours * 3600 + Number(minute) * 60 + Number(second);
  return seconds * 1000 + Number(millisecond.padEnd(3, '0').slice(0, 3));
}

/** Text without a zone is read in the one given, or else as UTC, never in the host's. */
export function parseDate(text: string, format?: string, zone?: Zone): number {
  const fields =
    format === undefined
      ? usualForms.map((form) => form.exec(text.trim().replace(/ {2,}/g, ' '))?.groups).find(Boolean)
      : readFormatted(text, format);
  const [day, time] = fields ? [dayOf(fields), timeOf(fields)] : [];
  const ownZone = fields?.offsetMinutes ?? fields?.zone;
  if (day === undefined || time === undefined || (zone && ownZone !== undefined)) {
    const reason = day !== undefined && time !== undefined ? ': it has a time zone of its own' : '';
    throw new TriviumError('INVALID_VALUE', `Cannot read ${briefly(text)} as a date${reason}.`);
  }
  if (fields?.offsetMinutes) return day + time - Number(fields.offsetMinutes) * 60_000;
  const hours = ZONE_NAMES.get(ownZone?.toUpperCase() ?? '');
  if (hours !== undefined) return day + time - hours * 3_600_000;
  // An offset may have an hour of one digit.
  const offset = ownZone?.toUpperCase().replace(/([+-])(\d(?::?\d\d)?)$/, '$10$2');
  return fromWallClock(day + time, offset ? zoneOf(offset) : (zone ?? UTC));
}
