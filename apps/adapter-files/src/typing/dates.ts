import { DateValue, TimestampValue, TimeValue } from '@trivium/values';

export type DateOrder = 'dmy' | 'mdy';

const MONTHS = 'january february march april may june july august september october november december'.split(' ');

const CLOCK = String.raw`(\d\d?):(\d\d(?::\d\d(?:[.,]\d+)?)?)(?: ?([ap])\.?m\.?)?`;
const TIME = new RegExp(`^${CLOCK}$`, 'i');
const DATE_AND_TIME = new RegExp(String.raw`^(.+?)(?:T|,? +)${CLOCK} ?(Z|UTC|GMT|[+-]\d\d(?::?\d\d)?)?$`, 'i');

function monthNamed(name: string): string | undefined {
  const index = MONTHS.findIndex((month) => month.startsWith(name.toLowerCase()));
  return index < 0 ? undefined : String(index + 1);
}

type Parts = [year: string | undefined, month: string | undefined, day: string | undefined];

/** Points are only ever written day first. */
function partsOf(text: string, order: DateOrder, takesShortYears: boolean): Parts | undefined {
  const numeric = /^(\d{1,4})([-/]|\. ?)(\d\d?)\2(\d{1,4})$/.exec(text);
  if (numeric) {
    const [, first = '', separator = '', second, last = ''] = numeric;
    if (first.length === 4) return [first, second, last];
    if (last.length !== 4 && !takesShortYears) return undefined;
    return order === 'dmy' || separator.startsWith('.') ? [last, second, first] : [last, first, second];
  }
  const [, day, month, year] = /^(\d\d?)(?:st|nd|rd|th|\.)?[ -]([a-z]{3,9})\.?,?[ -](\d\d|\d{4})$/i.exec(text) ?? [];
  if (month !== undefined) return [year, monthNamed(month), day];
  const [, name, dayAfter, yearAfter] = /^([a-z]{3,9})\.? (\d\d?)(?:st|nd|rd|th)?,? (\d{4})$/i.exec(text) ?? [];
  return name === undefined ? undefined : [yearAfter, monthNamed(name), dayAfter];
}

/** As spreadsheets do, 00 to 29 are this century's. */
const fullYear = (year: string): string => (year.length === 2 ? `${Number(year) < 30 ? 20 : 19}${year}` : year);

function clockText(hours = '', rest = '', half?: string): string {
  const hour = half === undefined ? hours : (Number(hours) % 12) + (half.toLowerCase() === 'p' ? 12 : 0);
  return `${hour}:${rest.replace(',', '.')}`;
}

function orUndefined<T>(parse: () => T): T | undefined {
  try {
    return parse();
  } catch {
    return undefined;
  }
}

/** Only with seconds, or AM and PM: 12:30 alone could as well be minutes and seconds, or a score. */
export function readTime(text: string): TimeValue | undefined {
  const [, hours, rest, half] = TIME.exec(text) ?? [];
  if (rest === undefined || (rest.length === 2 && half === undefined)) return undefined;
  return orUndefined(() => TimeValue.parse(clockText(hours, rest, half)));
}

const MAX_REMEMBERED_DATES = 20_000;

/** @param takesShortYears whether 24/01/31 is known not to start with its year */
export function dateReader(
  order: DateOrder,
  takesShortYears: boolean,
): (text: string) => DateValue | TimestampValue | undefined {
  // A large file has few different days, and reading one is slow.
  const known = new Map<string, DateValue>();
  function readDate(text: string): DateValue | undefined {
    const remembered = known.get(text);
    if (remembered) return remembered;
    const [year, month, day] = partsOf(text, order, takesShortYears) ?? [];
    const date =
      year === undefined ? undefined : orUndefined(() => DateValue.parse(`${fullYear(year)}-${month}-${day}`));
    if (known.size === MAX_REMEMBERED_DATES) known.clear();
    // A copy, because a slice would keep its whole chunk of the file alive.
    if (date) known.set(Buffer.from(text).toString(), date);
    return date;
  }
  return (text) => {
    if (text.length > 50) return undefined;
    const [, day = text, hours, rest, half, zone = ''] = (text.includes(':') && DATE_AND_TIME.exec(text)) || [];
    const date = readDate(day);
    if (!date || hours === undefined) return date;
    const sinceMidnight = orUndefined(() =>
      TimestampValue.parse(`1970-01-01 ${clockText(hours, rest, half)}${/^[+-]/.test(zone) ? zone : ''}`),
    );
    return sinceMidnight && new TimestampValue(TimestampValue.ofDate(date).micros + sinceMidnight.micros);
  };
}
