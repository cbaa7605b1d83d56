import { TriviumError } from '@trivium/errors';
import { LRUCache } from 'lru-cache';
import { floorDivide, MICROS_PER_DAY, TimestampValue } from './temporal';

/** Seconds east of Greenwich at an instant. */
type Offsets = (instant: bigint) => number;

/** Hours east of Greenwich. As in PostgreSQL, an abbreviation never follows daylight saving time. */
const abbreviations = new Map(
  Object.entries({
    ...{
      Z: 0,
      ZULU: 0,
      UTC: 0,
      UT: 0,
      GMT: 0,
      WET: 0,
      BST: 1,
      CET: 1,
      MET: 1,
      MEZ: 1,
      CEST: 2,
      MESZ: 2,
      EET: 2,
      EEST: 3,
    },
    ...{ IST: 2, SAST: 2, HKT: 8, JST: 9, KST: 9, AWST: 8, ACST: 9.5, AEST: 10, AEDT: 11, NZST: 12, NZDT: 13, BRT: -3 },
    ...{ AST: -4, ADT: -3, EST: -5, EDT: -4, CST: -6, CDT: -5, MST: -7, MDT: -6, PST: -8, PDT: -7, AKST: -9, HST: -10 },
  }),
);

const secondsOf = ([, sign, hours, minutes = '0', seconds = '0']: RegExpExecArray): number =>
  (sign === '-' ? -1 : 1) * (Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds));

/** POSIX counts westwards: `UTC+2` is two hours behind Greenwich. */
const posixOffset = /^(?:[A-Z]{3,4})?([+-]?)(\d\d?)(?::([0-5]\d)(?::([0-5]\d))?)?$/;

const unknownZone = (name: string): TriviumError =>
  new TriviumError('INVALID_ARGUMENT', `There is no time zone "${name}".`, {
    hint: "Use a name such as 'Europe/Berlin' or 'UTC'.",
  });

function formatterOf(timeZone: string): Intl.DateTimeFormat | undefined {
  try {
    return new Intl.DateTimeFormat('en', { timeZone, timeZoneName: 'longOffset' });
  } catch {
    return undefined;
  }
}

const MAX_DATE_MILLIS = 8.64e15;

function offsetsOf(formatter: Intl.DateTimeFormat): Offsets {
  const ask = (instant: bigint): number => {
    const millis = Math.max(-MAX_DATE_MILLIS, Math.min(MAX_DATE_MILLIS, Number(floorDivide(instant, 1000n))));
    const offset = /GMT([+-])(\d\d):(\d\d)(?::(\d\d))?/.exec(formatter.format(millis).replace('−', '-'));
    return offset ? secondsOf(offset) : 0;
  };
  // Intl is slow, and nearly every day ends with the offset that it began with.
  const atMidnight = new LRUCache<bigint, number>({ max: 8192, memoMethod: (day) => ask(day * MICROS_PER_DAY) });
  return (instant) => {
    const day = floorDivide(instant, MICROS_PER_DAY);
    const offset = atMidnight.memo(day);
    return offset === atMidnight.memo(day + 1n) ? offset : ask(instant);
  };
}

/** A zone of the time zone database. */
export interface Region {
  /** As the database spells it. Intl also puts old names in the place of new ones. */
  readonly name: string;
  /** Seconds east of Greenwich, so many microseconds after the epoch. */
  readonly offsetAt: Offsets;
}

const regions = new LRUCache<string, Region>({ max: 128 });

/** The one source of time zone rules, for all three languages. Each has its own way to write a fixed offset. */
export function findRegion(name: string): Region | undefined {
  const known = regions.get(name);
  const formatter = known ? undefined : formatterOf(name);
  if (!formatter) return known;
  const region = { name: formatter.resolvedOptions().timeZone, offsetAt: offsetsOf(formatter) };
  regions.set(name, region);
  return region;
}

function sqlRegion(name: string): Region {
  // Intl has short names of its own, which mean other zones than they do in SQL.
  const isForeign = /^[a-z]{3}$/i.test(name) && !/^(PRC|ROC|ROK|UCT)$/i.test(name);
  const region = isForeign ? undefined : findRegion(name);
  if (!region) throw unknownZone(name);
  return region;
}

/** Seconds east of Greenwich, if the zone is an abbreviation or an offset. */
function fixedOffsetOf(zone: string): number | undefined {
  const name = zone.toUpperCase();
  const hours = abbreviations.get(name);
  if (hours !== undefined) return hours * 3600;
  const posix = posixOffset.exec(name);
  return posix ? 0 - secondsOf(posix) : undefined;
}

const zones = new LRUCache<string, Offsets>({
  max: 64,
  memoMethod(name) {
    const fixed = fixedOffsetOf(name);
    return fixed === undefined ? sqlRegion(name).offsetAt : () => fixed;
  },
});

/** Seconds east of Greenwich. */
export const offsetAt = ({ micros }: TimestampValue, zone: string): number => zones.memo(zone)(micros);

/** `+02`, `+05:30` or `-00:01:15`. */
export function offsetText(seconds: number): string {
  const size = Math.abs(seconds);
  const fields = [Math.floor(size / 3600), Math.floor(size / 60) % 60, size % 60];
  const text = fields.map((field) => String(field).padStart(2, '0')).join(':');
  return (seconds < 0 ? '-' : '+') + text.replace(/(:00)+$/, '');
}

/** The zone that is always so many seconds east of Greenwich. */
export const fixedZone = (seconds: number): string => (seconds === 0 ? 'UTC' : `UTC${offsetText(-seconds)}`);

/** As a setting, these abbreviations name zones with daylight saving time. */
const settingZones = new Map(
  Object.entries({ CET: 'Europe/Brussels', MET: 'Europe/Brussels', EET: 'Europe/Athens', WET: 'Europe/Lisbon' }),
);

/** The zone that SET TIME ZONE means by a name, or by a number of hours east of Greenwich. */
export function sessionZone(setting: string): string {
  if (/^[+-]?\d\d?(\.\d+)?$/.test(setting)) return fixedZone(Math.round(Number(setting) * 3600));
  const name = settingZones.get(setting.toUpperCase()) ?? setting;
  const fixed = fixedOffsetOf(name);
  if (fixed !== undefined) return fixedZone(fixed);
  const { name: timeZone } = sqlRegion(name);
  return timeZone === 'UTC' || timeZone.toLowerCase() === name.toLowerCase() ? timeZone : name;
}

const shifted = ({ micros }: TimestampValue, seconds: number): TimestampValue =>
  new TimestampValue(micros + BigInt(seconds) * 1_000_000n);

/** What the clocks of the zone show at an instant. */
export const toZone = (instant: TimestampValue, zone: string): TimestampValue =>
  instant.isInfinite ? instant : shifted(instant, offsetAt(instant, zone));

const SECONDS_PER_DAY = 86_400;

/** When the clocks of the zone show a time. One that they skip or show twice is read as standard time. */
export function fromZone(local: TimestampValue, zone: string): TimestampValue {
  if (local.isInfinite) return local;
  const later = offsetAt(shifted(local, SECONDS_PER_DAY), zone);
  const instant = shifted(local, -later);
  if (offsetAt(instant, zone) === later) return instant;
  return shifted(local, -offsetAt(shifted(local, -SECONDS_PER_DAY), zone));
}
