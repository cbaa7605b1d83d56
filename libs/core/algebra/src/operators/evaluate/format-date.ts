import { notSupported } from '@trivium/errors';
import { Interval, offsetAt, offsetText, type TimestampValue, TimeValue, toZone } from '@trivium/values';
import { dayNames, monthNames } from './date-input';
import { dateTokens } from './date-pattern';
import { invalidArgument } from './errors';
import { ordinalSuffix, romanNumeral } from './format-number';
import { dateFields } from './temporal';

/** A value, and the width that it is padded to. */
type Fields = Readonly<Record<string, readonly [value: number | string, width: number] | undefined>>;

export const JULIAN_DAY_OF_EPOCH = 2_440_588;

function clockFields(micros: bigint): Fields {
  const seconds = Number(micros / 1_000_000n);
  const fraction = Number(micros % 1_000_000n);
  const hour = Math.trunc(seconds / 3600);
  const half = hour % 24 >= 12 ? 'P' : 'A';
  const digits = (count: number): Fields[string] => [
    String(Math.trunc(fraction / 10 ** (6 - count))).padStart(count, '0'),
    0,
  ];
  return {
    HH24: [hour, 2],
    HH12: [hour % 12 || 12, 2],
    HH: [hour % 12 || 12, 2],
    MI: [Math.trunc(seconds / 60) % 60, 2],
    SS: [seconds % 60, 2],
    SSSS: [seconds, 1],
    SSSSS: [seconds, 1],
    MS: digits(3),
    US: digits(6),
    ...Object.fromEntries([1, 2, 3, 4, 5, 6].map((count) => [`FF${count}`, digits(count)])),
    AM: [`${half}M`, 0],
    PM: [`${half}M`, 0],
    'A.M.': [`${half}.M.`, 0],
    'P.M.': [`${half}.M.`, 0],
    FX: ['', 0],
  };
}

const yearFields = ([first = '', second = '', third = '', fourth = '']: readonly string[], year: number): Fields => ({
  [first]: [year, 4],
  [second]: [year % 1000, 3],
  [third]: [year % 100, 2],
  [fourth]: [year % 10, 1],
});

const YEARS = ['YYYY', 'YYY', 'YY', 'Y'];

function calendarFields(local: TimestampValue): Fields {
  const {
    year = 0,
    isoyear = 0,
    isodow = 0,
    quarter = 0,
    month = 0,
    week = 0,
    day = 0,
    dow = 0,
    doy = 0,
    century = 0,
  } = dateFields(local.date);
  const monthName = monthNames[month - 1] ?? '';
  const dayName = dayNames[dow - 1] ?? '';
  const shown = year > 0 ? year : 1 - year;
  const era = year > 0 ? 'AD' : 'BC';
  const dottedEra = era.replace(/./g, '$&.');
  return {
    ...yearFields(YEARS, shown),
    ...yearFields(['IYYY', 'IYY', 'IY', 'I'], isoyear),
    'Y,YYY': [`${Math.trunc(shown / 1000)},${String(shown % 1000).padStart(3, '0')}`, 0],
    CC: [century, 2],
    Q: [quarter, 1],
    MM: [month, 2],
    MONTH: [monthName, 9],
    MON: [monthName.slice(0, 3), 0],
    RM: [romanNumeral(month), 4],
    WW: [Math.ceil(doy / 7), 2],
    W: [Math.ceil(day / 7), 1],
    IW: [week, 2],
    DDD: [doy, 3],
    IDDD: [(week - 1) * 7 + isodow, 3],
    DD: [day, 2],
    D: [dow, 1],
    ID: [isodow, 1],
    DAY: [dayName, 9],
    DY: [dayName.slice(0, 3), 0],
    J: [local.date.days + JULIAN_DAY_OF_EPOCH, 1],
    AD: [era, 0],
    BC: [era, 0],
    'A.D.': [dottedEra, 0],
    'B.C.': [dottedEra, 0],
  };
}

function zoneFields(instant: TimestampValue, zone: string | undefined): Fields {
  const offset = offsetText(zone === undefined ? 0 : offsetAt(instant, zone));
  const name = zone === undefined || zone === 'UTC' ? (zone ?? '') : undefined;
  return {
    OF: [offset.slice(0, 6), 0],
    TZH: [offset.slice(0, 3), 0],
    TZM: [offset.slice(4, 6) || '00', 0],
    TZ: name === undefined ? undefined : [name, 0],
  };
}

const intervalFields = ({ months, days, timeMicros }: Interval): Fields => ({
  ...clockFields(timeMicros),
  ...yearFields(YEARS, Math.trunc(months / 12)),
  MM: [months % 12, 2],
  DD: [days, 2],
  DDD: [months * 30 + days, 3],
});

function fieldsOf(value: TimestampValue | TimeValue | Interval, zone: string | undefined): Fields {
  if (value instanceof Interval) return intervalFields(value);
  if (value instanceof TimeValue) return intervalFields(Interval.of(0, 0, value.micros));
  const local = zone === undefined ? value : toZone(value, zone);
  return { ...clockFields(local.time.micros), ...calendarFields(local), ...zoneFields(value, zone) };
}

const inCaseOf = (written: string, text: string): string =>
  written === written.toUpperCase()
    ? text.toUpperCase()
    : written === written.toLowerCase()
      ? text.toLowerCase()
      : text;

export function formatDate(
  value: TimestampValue | TimeValue | Interval,
  zone: string | undefined,
  pattern: string,
): string {
  const fields = fieldsOf(value, zone);
  const parts = dateTokens(pattern).map((token) => {
    if (token.field === undefined) return token.text;
    const [content, size] = fields[token.field] ?? [];
    if (token.field === 'TZ' && content === undefined)
      throw notSupported('The pattern TZ outside UTC', { hint: 'OF gives the offset.' });
    if (content === undefined || size === undefined)
      throw invalidArgument(`An interval or a time has no ${token.field}.`);
    const width = token.isTrimmed ? 0 : size;
    if (typeof content === 'string') return inCaseOf(token.written, content).padEnd(width);
    const digits = String(Math.abs(content)).padStart(content < 0 && token.field === 'DD' ? 0 : width, '0');
    return (content < 0 ? '-' : '') + digits + (token.ordinal ? inCaseOf(token.ordinal, ordinalSuffix(digits)) : '');
  });
  return parts.join('');
}
