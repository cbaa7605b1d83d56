import { BsonTimestamp, findRegion, ObjectId } from '@trivium/values';
import { invalid } from '../errors';
import { asText, mismatch } from '../values/expect';
import { instantOf, isDate, type Maybe } from '../values/types';

export const DAY = 86_400_000;

/** Gives the offset from UTC at an instant. Both are in milliseconds. */
export type Zone = (instant: number) => number;

export const UTC: Zone = () => 0;

/** A little inside what a JavaScript date holds, to leave room for offsets. */
const MAX_INSTANT = 8.6e15;

export function checkInstant(millis: number): number {
  if (Math.abs(millis) <= MAX_INSTANT) return millis;
  throw invalid('The date is out of range.');
}

export function millisOf(value: Maybe): number {
  if (isDate(value)) return checkInstant(Number(instantOf(value).millis));
  if (value instanceof ObjectId) return value.getTimestamp().getTime();
  if (value instanceof BsonTimestamp) return value.t * 1000;
  throw mismatch('a date', value);
}

function parseOffset(text: string): number | undefined {
  const match = /^(?:GMT|UTC)?([+-])(\d\d)(?::?(\d\d))?(?::(\d\d))?$/.exec(text);
  if (!match) return undefined;
  const [, sign, hours, minutes = 0, seconds = 0] = match;
  return (sign === '-' ? -1000 : 1000) * (Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds));
}

/** From an Olson name or an offset such as `+02:00`. */
export function zoneOf(timezone: Maybe): Zone {
  const name = asText(timezone ?? 'UTC');
  if (name === 'UTC' || name === 'Z') return UTC;
  const offset = parseOffset(name);
  if (offset !== undefined) return () => offset;
  const region = findRegion(name);
  if (!region) throw invalid(`Unknown time zone "${name}".`);
  return (instant) => region.offsetAt(BigInt(Math.floor(checkInstant(instant))) * 1000n) * 1000;
}

/** A date whose UTC fields are what a clock in the zone shows. */
export const wallClock = (instant: number, zone: Zone): Date => new Date(instant + zone(instant));

/** The instant at which the zone's clocks show a time: the first if they show it twice, and a later one if never. */
export function fromWallClock(clock: number, zone: Zone): number {
  const [before, after] = [zone(checkInstant(clock) - DAY), zone(clock + DAY)];
  return clock - (zone(clock - before) !== before && zone(clock - after) === after ? after : before);
}

/** Months count from 1. Months and days beyond their range carry over. */
export const civilMillis = (year: number, month: number, day: number): number =>
  new Date(0).setUTCFullYear(year, month - 1, day);

export function isoWeekMillis(year: number, week: number, weekday: number): number {
  const fourth = civilMillis(year, 1, 4);
  return fourth + ((week - 1) * 7 + weekday - isoWeekday(new Date(fourth))) * DAY;
}

const isoWeekday = (clock: Date): number => clock.getUTCDay() || 7;
const dayOfYear = (clock: Date): number =>
  Math.floor((clock.getTime() - civilMillis(clock.getUTCFullYear(), 1, 1)) / DAY) + 1;
const thursdayOf = (clock: Date): Date => new Date(clock.getTime() + (4 - isoWeekday(clock)) * DAY);

export const dateParts = {
  year: (clock) => clock.getUTCFullYear(),
  month: (clock) => clock.getUTCMonth() + 1,
  dayOfMonth: (clock) => clock.getUTCDate(),
  hour: (clock) => clock.getUTCHours(),
  minute: (clock) => clock.getUTCMinutes(),
  second: (clock) => clock.getUTCSeconds(),
  millisecond: (clock) => clock.getUTCMilliseconds(),
  dayOfWeek: (clock) => clock.getUTCDay() + 1,
  dayOfYear,
  week: (clock) => Math.floor((dayOfYear(clock) + 6 - clock.getUTCDay()) / 7),
  isoDayOfWeek: isoWeekday,
  isoWeek: (clock) => Math.ceil(dayOfYear(thursdayOf(clock)) / 7),
  isoWeekYear: (clock) => thursdayOf(clock).getUTCFullYear(),
} satisfies Record<string, (clock: Date) => number>;
