import { invalid } from '../errors';
import { dateParts, wallClock, type Zone } from './zone';

export const ISO_FORMAT = '%Y-%m-%dT%H:%M:%S.%LZ';

/** What each `%` specifier stands for, and how many digits it has. */
export const specifiers = new Map<string, readonly [part: keyof typeof dateParts, digits: number]>([
  ['Y', ['year', 4]],
  ['m', ['month', 2]],
  ['d', ['dayOfMonth', 2]],
  ['H', ['hour', 2]],
  ['M', ['minute', 2]],
  ['S', ['second', 2]],
  ['L', ['millisecond', 3]],
  ['j', ['dayOfYear', 3]],
  ['w', ['dayOfWeek', 1]],
  ['U', ['week', 2]],
  ['u', ['isoDayOfWeek', 1]],
  ['V', ['isoWeek', 2]],
  ['G', ['isoWeekYear', 4]],
]);

export const MONTH_NAMES =
  'January February March April May June July August September October November December'.split(' ');

export const unknownSpecifier = (letter: string): Error => invalid(`Unknown format specifier "%${letter}".`);

const padded = (value: number, digits: number): string => String(value).padStart(digits, '0');

export function formatDate(instant: number, format: string, zone: Zone): string {
  const clock = wallClock(instant, zone);
  return format.replace(/%(.?)/gs, (_, letter: string) => {
    if (letter === '%') return '%';
    const minutes = Math.trunc((clock.getTime() - instant) / 60_000);
    const size = Math.abs(minutes);
    if (letter === 'Z') return String(minutes);
    if (letter === 'z') return (minutes < 0 ? '-' : '+') + padded(Math.trunc(size / 60) * 100 + (size % 60), 4);
    if (letter === 'b' || letter === 'B')
      return MONTH_NAMES[clock.getUTCMonth()]?.slice(0, letter === 'b' ? 3 : undefined) ?? '';
    const specifier = specifiers.get(letter);
    if (!specifier) throw unknownSpecifier(letter);
    const value = dateParts[specifier[0]](clock);
    if (value < 0 || value > 9999) throw invalid('Only the years 0 to 9999 can be formatted.');
    return padded(value, specifier[1]);
  });
}
