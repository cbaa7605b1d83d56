import { TriviumError } from '@trivium/errors';

// Reads the usual forms of numbers and dates straight from their bytes. NaN means that the text has another form.

const [DIGIT_0, MINUS, POINT, COLON] = [48, 45, 46, 58];

function digits(data: Buffer, start: number, end: number): number {
  let value = 0;
  for (let at = start; at < end; at++) {
    const digit = (data[at] ?? 0) - DIGIT_0;
    if (digit < 0 || digit > 9) return NaN;
    value = value * 10 + digit;
  }
  return value;
}

const POWERS = Array.from({ length: 16 }, (_, exponent) => 10 ** exponent);

/** A number with exactly `scale` places, without its point. It is exact if it is below 2^53. */
export function smallNumber(data: Buffer, start: number, end: number, scale: number): number {
  const isNegative = data[start] === MINUS;
  const first = isNegative ? start + 1 : start;
  const point = end - scale - 1;
  if (scale > 0 && (point < first || data[point] !== POINT)) return NaN;
  const size =
    scale === 0
      ? digits(data, first, end)
      : digits(data, first, point) * (POWERS[scale] ?? NaN) + digits(data, point + 1, end);
  return isNegative ? -size : size;
}

const DAYS_BEFORE_MONTH = [0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334, 365];
const DAYS_FROM_YEAR_1_TO_1970 = 719_162;

/** Of `YYYY-MM-DD`, since 1970. */
export function days(data: Buffer, start: number): number {
  const year = digits(data, start, start + 4);
  const month = digits(data, start + 5, start + 7);
  const day = digits(data, start + 8, start + 10);
  const leapDay = year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0) ? 1 : 0;
  const dayOfYear = (DAYS_BEFORE_MONTH[month - 1] ?? NaN) + (month > 2 ? leapDay : 0) + day;
  if (!(day >= 1 && dayOfYear <= (DAYS_BEFORE_MONTH[month] ?? NaN) + (month >= 2 ? leapDay : 0)))
    throw new TriviumError('INVALID_VALUE', `"${data.toString('latin1', start, start + 10)}" is not a valid date.`);
  const past = year - 1;
  const leapDays = Math.floor(past / 4) - Math.floor(past / 100) + Math.floor(past / 400);
  return past * 365 + leapDays + dayOfYear - 1 - DAYS_FROM_YEAR_1_TO_1970;
}

/** Of `HH:MM:SS.ffffff`, whose fraction may be shorter or absent. No text at all is midnight. */
export function microsOfDay(data: Buffer, start: number, end: number): number {
  if (start >= end) return 0;
  const minutes = digits(data, start, start + 2) * 60 + digits(data, start + 3, start + 5);
  const seconds = minutes * 60 + digits(data, start + 6, start + 8);
  const fraction = start + 9;
  return seconds * 1e6 + (fraction < end ? digits(data, fraction, end) * (POWERS[6 - (end - fraction)] ?? NaN) : 0);
}

/** MySQL's TIME may also be a duration, of up to 838 hours either way. */
export function timeOfDay(data: Buffer, start: number, end: number): number {
  if (data[start + 2] === COLON && digits(data, start, start + 2) < 24) return microsOfDay(data, start, end);
  throw new TriviumError('INVALID_VALUE', `The TIME ${data.toString('latin1', start, end)} is not a time of day.`, {
    hint: 'Read the column through a view at the source, as TIME_TO_SEC of it.',
  });
}
