import { invalid } from '../errors';
import { asChoice, asText } from '../values/expect';
import type { Maybe } from '../values/types';
import { checkInstant, civilMillis, DAY, fromWallClock, wallClock, type Zone } from './zone';

/** A unit is a number of months, or else of milliseconds. */
const units = {
  year: { months: 12 },
  quarter: { months: 3 },
  month: { months: 1 },
  week: { millis: 7 * DAY },
  day: { millis: DAY },
  hour: { millis: 3_600_000 },
  minute: { millis: 60_000 },
  second: { millis: 1000 },
  millisecond: { millis: 1 },
} as const;

export type Unit = { readonly months: number } | { readonly millis: number };

export const unitOf = (name: Maybe): Unit =>
  units[asChoice(name, ['year', 'quarter', 'month', 'week', 'day', 'hour', 'minute', 'second', 'millisecond'])];

const WEEKDAYS = ['sunday', 'monday', 'tuesday', 'wednesday', 'thursday', 'friday', 'saturday'];

/** Sunday is 0. */
export function weekdayOf(name: Maybe): number {
  const text = asText(name ?? 'sunday').toLowerCase();
  const weekday = WEEKDAYS.findIndex((day) => day === text || day.slice(0, 3) === text);
  if (weekday < 0) throw invalid(`Unknown day of the week "${text}".`);
  return weekday;
}

const monthsSince2000 = (clock: Date): number => (clock.getUTCFullYear() - 2000) * 12 + clock.getUTCMonth();

/** Days and longer units follow the zone's clocks. A day that the new month lacks becomes its last. */
export function addUnits(instant: number, unit: Unit, amount: number, zone: Zone): number {
  if ('millis' in unit && unit.millis < DAY) return checkInstant(instant + amount * unit.millis);
  const clock = wallClock(instant, zone);
  if ('millis' in unit) return fromWallClock(clock.getTime() + amount * unit.millis, zone);
  const month = monthsSince2000(clock) + amount * unit.months;
  const lastDay = new Date(civilMillis(2000, month + 2, 0)).getUTCDate();
  return fromWallClock(clock.setUTCFullYear(2000, month, Math.min(clock.getUTCDate(), lastDay)), zone);
}

/** Bins count from the first day of 2000, a Saturday, and weeks from their first day on or after it. */
const originOf = (unit: Unit, weekday: number): number =>
  civilMillis(2000, 1, unit === units.week ? 1 + ((weekday + 1) % 7) : 1);

/** The number of the bin that an instant falls in. */
function binOf(instant: number, unit: Unit, size: number, zone: Zone, weekday: number): number {
  if ('months' in unit) return Math.floor(monthsSince2000(wallClock(instant, zone)) / (unit.months * size));
  const origin = originOf(unit, weekday);
  const elapsed = unit.millis < DAY ? instant - fromWallClock(origin, zone) : instant + zone(instant) - origin;
  return Math.floor(elapsed / (unit.millis * size));
}

export function truncateDate(instant: number, unit: Unit, size: number, zone: Zone, weekday: number): number {
  const start = binOf(instant, unit, size, zone, weekday) * size;
  return addUnits(fromWallClock(originOf(unit, weekday), zone), unit, start, zone);
}

/** How many boundaries of the unit lie between two instants. */
export const unitsBetween = (start: number, end: number, unit: Unit, zone: Zone, weekday: number): number =>
  binOf(end, unit, 1, zone, weekday) - binOf(start, unit, 1, zone, weekday);
