import { civilDate } from '@trivium/values';
import { argumentError } from '../errors';
import type { CypherMap, CypherValue } from '../values/value';
import { timeUnits } from './components';
import { construct, partsOf } from './construct';
import { Duration } from './duration';
import { checkDay, dayOf, monthsBetween, plusMonths, readDateField } from './gregorian';
import { hasDate, hasTime, hasZone, Instant, type InstantKind, NANOS_PER_DAY } from './instant';
import { atMoment, inZone, zoneOf } from './zones';

/** Months and days move the wall clock; the time that follows is elapsed time. A date takes only whole days of it. */
export function addDuration(instant: Instant, { months, days, nanos }: Duration): Instant {
  const { kind, nano, offset } = instant;
  if (!hasDate(kind)) return Instant.at(kind, instant.epochNanos + nanos, offset);
  const day = checkDay(plusMonths(instant.day, months) + days);
  const elapsed = hasTime(kind) ? nanos : nanos - (nanos % NANOS_PER_DAY);
  const result = atMoment(kind, inZone(day, nano, zoneOf(instant), offset).epochNanos + elapsed, zoneOf(instant));
  checkDay(result.day);
  return result;
}

/** The instant as a datetime. It borrows the date and the zone that it lacks from the other. */
function completed(instant: Instant, other: Instant): Instant {
  const { day } = hasDate(instant.kind) ? instant : other;
  const zoned = hasZone(instant.kind) ? instant : other;
  return inZone(day, instant.nano, zoneOf(zoned), zoned.offset);
}

function wholeUnits(from: Instant, to: Instant, unit: 'months' | 'days'): number {
  const end = atMoment('datetime', to.epochNanos, zoneOf(from));
  // The last day counts only once its clock has come round.
  const direction = Math.sign(end.day - from.day);
  const lastDay = Math.sign(end.nano - from.nano) === -direction ? end.day - direction : end.day;
  return unit === 'months' ? monthsBetween(from.day, lastDay) : lastDay - from.day;
}

export function between(first: Instant, second: Instant, unit?: 'months' | 'days' | 'seconds'): Duration {
  const [from, to] = [completed(first, second), completed(second, first)];
  const dated = hasDate(first.kind) && hasDate(second.kind);
  const after = (months: number, days: number): Instant => addDuration(from, new Duration(months, days, 0n));
  const months = dated && (unit ?? 'months') === 'months' ? wholeUnits(from, to, 'months') : 0;
  const days = dated && (unit ?? 'days') === 'days' ? wholeUnits(after(months, 0), to, 'days') : 0;
  const nanos = (unit ?? 'seconds') === 'seconds' ? to.epochNanos - after(months, days).epochNanos : 0n;
  return new Duration(months, days, nanos);
}

const yearsIn = new Map([
  ['millennium', 1000],
  ['century', 100],
  ['decade', 10],
  ['year', 1],
]);

function startOfPeriod(day: number, unit: string): number | undefined {
  const years = yearsIn.get(unit);
  const back = (field: string): number => (readDateField(day, field) ?? 1) - 1;
  if (years) return dayOf(Math.floor(civilDate(day).year / years) * years, 1, 1);
  if (unit === 'weekyear') return day - back('dayofweek') - 7 * back('week');
  if (unit === 'quarter') return day - back('dayofquarter');
  if (unit === 'month') return day - back('day');
  return unit === 'week' ? day - back('dayofweek') : undefined;
}

/** Cuts an instant down to a unit, then sets the components given. A new time zone keeps the wall clock. */
export function truncateInstant(
  kind: InstantKind,
  unitName: string,
  instant: Instant,
  overrides: CypherMap,
  now: bigint,
): Instant {
  const unit = unitName.toLowerCase();
  const [size] = unit === 'day' ? [86_400e9] : (timeUnits.get(unit) ?? []);
  const start =
    size === undefined && hasDate(kind) && hasDate(instant.kind) ? startOfPeriod(instant.day, unit) : undefined;
  const fitsTime = unit === 'day' || (size !== undefined && hasTime(kind) && hasTime(instant.kind));
  if (start === undefined && !fitsTime)
    throw argumentError(`A ${instant.kind} cannot be truncated to a ${kind} by "${unitName}".`);

  const rezoned = [...overrides.keys()].some((name) => name.toLowerCase() === 'timezone');
  const nano = size === undefined ? 0 : instant.nano - (instant.nano % size);
  const cut = new Instant('datetime', start ?? instant.day, nano, instant.offset, instant.region);
  const base = cut.as(
    hasDate(instant.kind) ? (rezoned ? 'localdatetime' : 'datetime') : rezoned ? 'localtime' : 'time',
  );
  const components = new Map<string, CypherValue>([...partsOf(kind, base), ...overrides]);
  return construct(kind, components, now, Math.min(size ?? 1e9, 1e9));
}
