import { floorDivide } from '@trivium/values';
import { argumentError } from '../errors';
import { readDateField } from './gregorian';
import { hasDate, hasTime, hasZone, type Instant, NANOS_PER_SECOND, offsetText } from './instant';

/** Each unit in nanoseconds, and the larger unit within which it is counted. */
export const timeUnits = new Map<string, readonly [size: number, within: number]>([
  ['hour', [3600e9, 86_400e9]],
  ['minute', [60e9, 3600e9]],
  ['second', [1e9, 60e9]],
  ['millisecond', [1e6, 1e9]],
  ['microsecond', [1e3, 1e9]],
  ['nanosecond', [1, 1e9]],
]);

function zoneComponent(instant: Instant, name: string): bigint | string | undefined {
  const { kind, offset, region } = instant;
  if (name === 'timezone') return region ?? offsetText(offset);
  if (name === 'offset') return offsetText(offset);
  if (name === 'offsetminutes') return BigInt(offset) / 60n;
  if (name === 'offsetseconds') return BigInt(offset);
  if (kind !== 'datetime') return undefined;
  if (name === 'epochseconds') return floorDivide(instant.epochNanos, NANOS_PER_SECOND);
  return name === 'epochmillis' ? floorDivide(instant.epochNanos, 1_000_000n) : undefined;
}

export function componentOf(instant: Instant, name: string): bigint | string {
  const key = name.toLowerCase();
  const [size, within] = timeUnits.get(key) ?? [];
  if (size && within && hasTime(instant.kind)) return BigInt(instant.nano % within) / BigInt(size);
  const zoned = hasZone(instant.kind) ? zoneComponent(instant, key) : undefined;
  if (zoned !== undefined) return zoned;
  const dated = hasDate(instant.kind) ? readDateField(instant.day, key) : undefined;
  if (dated === undefined) throw argumentError(`A ${instant.kind} has no component "${name}".`);
  return BigInt(dated);
}
