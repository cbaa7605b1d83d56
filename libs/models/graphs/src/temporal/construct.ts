import { argumentError, typeError } from '../errors';
import { type CypherMap, type CypherValue, kindOf } from '../values/value';
import { timeUnits } from './components';
import { checkDay, checkRange, dayOf, dayOfWeek, daysInMonth, readDateField } from './gregorian';
import { hasDate, hasTime, hasZone, Instant, type InstantKind, NANOS_PER_SECOND } from './instant';
import { atMoment, inZone, parseZone, type Zone, zoneOf } from './zones';

/** The components of a map such as `{year: 1984, month: 10}`. Taking one removes it, so what is left over is a mistake. */
class Components {
  private readonly values: Map<string, CypherValue>;

  constructor(map: CypherMap) {
    this.values = new Map(Array.from(map, ([name, value]) => [name.toLowerCase(), value]));
  }

  has(name: string): boolean {
    return this.values.has(name);
  }

  get unused(): string[] {
    return [...this.values.keys()];
  }

  take<T extends CypherValue>(name: string, expected: string, is: (value: CypherValue) => value is T): T | undefined {
    const value = this.values.get(name);
    this.values.delete(name);
    if (value === undefined || is(value)) return value;
    throw typeError(`The component "${name}" must be ${expected}, but is of type ${kindOf(value)}.`);
  }

  integer(name: string): bigint | undefined {
    return this.take(name, 'an integer', (value) => typeof value === 'bigint');
  }

  instant(name: string, has: (kind: InstantKind) => boolean): Instant | undefined {
    return this.take(
      name,
      `a value with a ${name}`,
      (value): value is Instant => value instanceof Instant && has(value.kind),
    );
  }
}

interface Calendar {
  /** The components after the year, each of which needs the one before it. */
  readonly fields: readonly string[];
  readonly year: string;
  date(year: number, first: number, second: number): number;
}

/** The date, unless counting on has carried it out of the period that it was counted in. */
function within(date: number, field: string, expected: number): number {
  if (readDateField(date, field) === expected) return date;
  throw argumentError(`The ${field} ${expected} has no such day.`);
}

const byMonth: Calendar = { fields: ['month', 'day'], year: 'year', date: dayOf };

const calendars: readonly Calendar[] = [
  byMonth,
  { fields: ['ordinalday'], year: 'year', date: (year, day) => within(dayOf(year, 1, 1) + day - 1, 'year', year) },
  {
    fields: ['quarter', 'dayofquarter'],
    year: 'year',
    date(year, quarter, day) {
      const first = dayOf(year, checkRange('quarter', quarter, 1, 4) * 3 - 2, 1);
      return within(first + checkRange('day of a quarter', day, 1, 92) - 1, 'quarter', quarter);
    },
  },
  {
    fields: ['week', 'dayofweek'],
    year: 'weekyear',
    date(year, week, day) {
      // January 4th is always in the first week.
      const fourth = dayOf(year, 1, 4);
      const inFirstWeek = fourth - dayOfWeek(fourth) + checkRange('day of a week', day, 1, 7);
      return within(inFirstWeek + 7 * (week - 1), 'week', week);
    },
  },
];

/** Without a base to supply it, no component may be left out above one that is given. */
function checkNoGap(components: Components, names: readonly string[]): void {
  const gap = names.findIndex((name) => !components.has(name));
  const given = names.slice(gap).find((name) => components.has(name));
  if (gap >= 0 && given) throw argumentError(`The component "${given}" needs "${names[gap]}".`);
}

function takeDay(components: Components, base: Instant | undefined): number {
  const calendar = calendars.find(({ fields }) => fields.some((name) => components.has(name))) ?? byMonth;
  if (!base && !components.has('year')) throw argumentError('The component "year" is missing.');
  if (!base) checkNoGap(components, calendar.fields);
  const take = (name: string, field = name): number =>
    Number(components.integer(name) ?? (base && readDateField(base.day, field)) ?? 1);
  const keepsDay = base && calendar === byMonth && !components.has('day');
  const [year, first = 1, second = 1] = [take('year', calendar.year), ...calendar.fields.map((name) => take(name))];
  // A day that comes from the base is cut to the length of the new month.
  const day = keepsDay ? Math.min(second, daysInMonth(year, first)) : second;
  return checkDay(calendar.date(year, first, day));
}

function takeNano(components: Components, base: Instant | undefined, kept: number): number {
  if (!base) {
    for (const fraction of ['millisecond', 'microsecond', 'nanosecond'])
      checkNoGap(components, ['hour', 'minute', 'second', fraction]);
  }
  let nano = base?.nano ?? 0;
  let room = kept;
  for (const [name, [size, parent]] of timeUnits) {
    const amount = components.integer(name);
    if (amount === undefined) continue;
    // The parts of a second add up: each has the room that the one before it leaves.
    const span = size < 1e9 ? room : parent;
    if (amount < 0 || amount >= span / size) throw argumentError(`${amount} is out of range for "${name}".`);
    const replaced = size < 1e9 ? nano % span : (nano % span) - (nano % size);
    nano += Number(amount) * size - replaced;
    if (size < 1e9) room = size;
  }
  return nano;
}

function takeBase(kind: InstantKind, components: Components, zone: Zone | undefined): Instant | undefined {
  if (kind === 'datetime' && (components.has('epochseconds') || components.has('epochmillis'))) {
    const seconds = components.integer('epochseconds');
    const nanos =
      seconds === undefined ? (components.integer('epochmillis') ?? 0n) * 1_000_000n : seconds * NANOS_PER_SECOND;
    return atMoment(kind, nanos, zone ?? 0);
  }
  return components.instant('datetime', (other) => hasDate(other) && hasTime(other));
}

/**
 * Builds an instant from components, on top of the values under `date`, `time` and `datetime`.
 *
 * @param now gives a time the offset that a named zone has today
 * @param kept the nanoseconds below which a fraction of a second replaces that of the base
 */
export function construct(kind: InstantKind, map: CypherMap, now: bigint, kept = 1e9): Instant {
  const components = new Components(map);
  const zoneText = components.take('timezone', 'a string', (value) => typeof value === 'string');
  const zone = zoneText === undefined ? undefined : parseZone(zoneText);
  if (zone !== undefined && components.unused.length === 0) return atMoment(kind, now, zone);
  if (zone !== undefined && !hasZone(kind)) throw argumentError(`A ${kind} has no time zone.`);

  const base = takeBase(kind, components, zone);
  const day = hasDate(kind) ? takeDay(components, components.instant('date', hasDate) ?? base) : 0;
  const time = hasTime(kind) ? (components.instant('time', hasTime) ?? base) : undefined;
  if (!hasDate(kind) && !time && !components.has('hour')) throw argumentError('The component "hour" is missing.');
  const nano = hasTime(kind) ? takeNano(components, time, kept) : 0;
  const [unused] = components.unused;
  if (unused !== undefined) throw argumentError(`The component "${unused}" has no place in this ${kind}.`);

  if (!hasZone(kind)) return new Instant(kind, day, nano);
  const zoned = time && hasZone(time.kind) ? time : undefined;
  if (kind === 'time') {
    const offset = zone === undefined ? (zoned?.offset ?? 0) : atMoment(kind, now, zone).offset;
    return Instant.at(kind, new Instant(kind, 0, nano, zoned?.offset ?? offset).epochNanos, offset);
  }
  // A time that has a zone keeps its moment, and is shown in the new one.
  const placed = inZone(day, nano, zoned ? zoneOf(zoned) : (zone ?? 0), zoned?.offset);
  return zoned && zone !== undefined ? atMoment(kind, placed.epochNanos, zone) : placed;
}

/** The parts of an instant that a value of the kind takes from it, as components. */
export const partsOf = (kind: InstantKind, instant: Instant): [string, CypherValue][] =>
  [
    ...(hasDate(kind) ? ['date'] : []),
    ...(hasTime(kind) && (hasTime(instant.kind) || !hasDate(kind)) ? ['time'] : []),
  ].map((name) => [name, instant]);
