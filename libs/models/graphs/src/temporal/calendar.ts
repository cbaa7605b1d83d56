import { createRequire } from 'node:module';
import type * as Joda from '@js-joda/core';
import { messageOf } from '@trivium/errors';
import { floorDivide } from '@trivium/values';
import { argumentError } from '../errors';
import { Instant, type InstantKind, NANOS_PER_SECOND } from './instant';

// js-joda supplies the calendar and the zone rules. Both load on first use, which `require` can do within an expression.
const load: (name: '@js-joda/core' | '@js-joda/timezone') => typeof Joda = createRequire(import.meta.url);
let library: typeof Joda | undefined;

export const joda = (): typeof Joda => (library ??= load('@js-joda/core'));

/** Reports what the library refuses, such as a 13th month, as the user's error. */
export function withCalendar<T>(work: () => T): T {
  try {
    return work();
  } catch (error) {
    const { DateTimeException, ArithmeticException } = joda();
    if (!(error instanceof DateTimeException || error instanceof ArithmeticException)) throw error;
    throw argumentError(`${messageOf(error)}.`);
  }
}

// Cypher's years have nine digits, and the library's six. The calendar repeats itself from one era to the next, so the
// library is given dates in the eras around 1970.
export const ERA = { years: 2000, months: 24_000, days: 730_485 };
const MAX_YEAR = 999_999_999;

export const eraOf = (day: number): number => Math.trunc(day / ERA.days);

export const dateInEra = (day: number): Joda.LocalDate => joda().LocalDate.ofEpochDay(day % ERA.days);

export function dayOf(date: Joda.LocalDate, era: number): number {
  if (Math.abs(date.year() + era * ERA.years) > MAX_YEAR) throw argumentError(`A year must be within ±${MAX_YEAR}.`);
  return date.toEpochDay() + era * ERA.days;
}

/** A region's name, or a fixed offset in seconds. */
export type Zone = string | number;

export const zoneOf = (instant: Instant): Zone => instant.region ?? instant.offset;

export function parseZone(text: string): Zone {
  if (/^z$/i.test(text)) return 0;
  const [, sign, hours, minutes = '0', seconds = '0'] =
    /^([+-])(\d\d)(?::?([0-5]\d)(?::?([0-5]\d))?)?$/.exec(text) ?? [];
  if (sign === undefined) return text.replaceAll(' ', '_');
  const size = (Number(hours) * 60 + Number(minutes)) * 60 + Number(seconds);
  if (size > 18 * 3600) throw argumentError(`The offset ${text} is more than 18 hours.`);
  return sign === '-' ? 0 - size : size;
}

let regionsLoaded = false;

function zoneId(zone: Zone): Joda.ZoneId {
  const { ZoneId, ZoneOffset } = joda();
  if (typeof zone === 'number') return ZoneOffset.ofTotalSeconds(zone);
  if (!regionsLoaded) load('@js-joda/timezone');
  regionsLoaded = true;
  return ZoneId.of(zone);
}

/** What the zone's clocks show at a moment. */
export function atMoment(kind: InstantKind, epochNanos: bigint, zone: Zone): Instant {
  if (typeof zone === 'number') return Instant.at(kind, epochNanos, zone);
  const moment = joda().Instant.ofEpochSecond(Number(floorDivide(epochNanos, NANOS_PER_SECOND)));
  return Instant.at(kind, epochNanos, zoneId(zone).rules().offset(moment).totalSeconds(), zone);
}

/** A wall clock in a zone. One that the zone skips moves on; one that it repeats takes the preferred offset, else the earlier. */
export function inZone(day: number, nano: number, zone: Zone, preferredOffset?: number): Instant {
  if (typeof zone === 'number') return new Instant('datetime', day, nano, zone);
  const { LocalDate, LocalTime, ZonedDateTime, ZoneOffset } = joda();
  const local = LocalDate.ofEpochDay(day).atTime(LocalTime.ofNanoOfDay(nano));
  const preferred = preferredOffset === undefined ? null : ZoneOffset.ofTotalSeconds(preferredOffset);
  const zoned = ZonedDateTime.ofLocal(local, zoneId(zone), preferred);
  const offset = zoned.offset().totalSeconds();
  return new Instant('datetime', zoned.toLocalDate().toEpochDay(), zoned.toLocalTime().toNanoOfDay(), offset, zone);
}
