import { findRegion, floorDivide } from '@trivium/values';
import { argumentError } from '../errors';
import { Instant, type InstantKind, NANOS_PER_DAY, NANOS_PER_SECOND } from './instant';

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

/** Seconds east of Greenwich, so many nanoseconds after the epoch. */
function offsetsIn(name: string): (epochNanos: bigint) => number {
  const fixed = /^(?:UTC|UT|GMT)([+-].*)?$/.exec(name);
  const offset =
    fixed && parseZone(fixed[1]?.replace(/^([+-])(\d)$/, (_, sign: string, hour: string) => `${sign}0${hour}`) ?? 'Z');
  if (typeof offset === 'number') return () => offset;
  const region = findRegion(name);
  const isMisspelt = region && region.name !== name && region.name.toLowerCase() === name.toLowerCase();
  if (!region || isMisspelt) throw argumentError(`There is no time zone "${name}".`);
  return (epochNanos) => region.offsetAt(floorDivide(epochNanos, 1000n));
}

/** What the zone's clocks show at a moment. */
export function atMoment(kind: InstantKind, epochNanos: bigint, zone: Zone): Instant {
  if (typeof zone === 'number') return Instant.at(kind, epochNanos, zone);
  return Instant.at(kind, epochNanos, offsetsIn(zone)(epochNanos), zone);
}

/** A wall clock in a zone. One that the zone skips moves on; one that it repeats takes the preferred offset, else the earlier. */
export function inZone(day: number, nano: number, zone: Zone, preferredOffset?: number): Instant {
  if (typeof zone === 'number') return new Instant('datetime', day, nano, zone);
  const offsetAt = offsetsIn(zone);
  const clock = BigInt(day) * NANOS_PER_DAY + BigInt(nano);
  const momentWith = (offset: number): bigint => clock - BigInt(offset) * NANOS_PER_SECOND;
  const before = offsetAt(clock - NANOS_PER_DAY);
  const candidates = [preferredOffset ?? before, before, offsetAt(clock + NANOS_PER_DAY)];
  const offset = candidates.find((each) => offsetAt(momentWith(each)) === each) ?? before;
  return atMoment('datetime', momentWith(offset), zone);
}
