import { DateValue, floorDivide } from '@trivium/values';

export const instantKinds = ['datetime', 'localdatetime', 'date', 'time', 'localtime'] as const;
export type InstantKind = (typeof instantKinds)[number];

export const NANOS_PER_SECOND = 1_000_000_000n;
export const NANOS_PER_DAY = 86_400n * NANOS_PER_SECOND;

export const hasDate = (kind: InstantKind): boolean => kind.includes('date');
export const hasTime = (kind: InstantKind): boolean => kind !== 'date';
export const hasZone = (kind: InstantKind): boolean => kind === 'datetime' || kind === 'time';

const twoDigits = (value: number): string => String(Math.floor(value)).padStart(2, '0');

export function offsetText(offset: number): string {
  if (offset === 0) return 'Z';
  const size = Math.abs(offset);
  const parts = [size / 3600, (size / 60) % 60, ...(size % 60 === 0 ? [] : [size % 60])];
  return `${offset < 0 ? '-' : '+'}${parts.map(twoDigits).join(':')}`;
}

function timeText(nano: number): string {
  const minutes = `${twoDigits(nano / 3600e9)}:${twoDigits((nano / 60e9) % 60)}`;
  if (nano % 60e9 === 0) return minutes;
  const fraction = String(nano % 1e9)
    .padStart(9, '0')
    .replace(/0+$/, '');
  return `${minutes}:${twoDigits((nano / 1e9) % 60)}${fraction && `.${fraction}`}`;
}

/** A date, a time or both, as a wall clock shows it. The parts that its kind lacks are zero. */
export class Instant {
  constructor(
    readonly kind: InstantKind,
    /** Since 1970-01-01. */
    readonly day: number,
    /** Since midnight. */
    readonly nano: number,
    /** Seconds east of UTC. */
    readonly offset = 0,
    /** A datetime's named zone. */
    readonly region?: string,
  ) {}

  /** The wall clock at the offset, that many nanoseconds after the epoch. A time wraps round at midnight. */
  static at(kind: InstantKind, epochNanos: bigint, offset = 0, region?: string): Instant {
    const local = epochNanos + BigInt(offset) * NANOS_PER_SECOND;
    const day = floorDivide(local, NANOS_PER_DAY);
    return new Instant('datetime', Number(day), Number(local - day * NANOS_PER_DAY), offset, region).as(kind);
  }

  static ofSortKey(kind: InstantKind, [epochNanos, offset, region]: readonly unknown[]): Instant {
    const named = typeof region === 'string' && region !== '' ? region : undefined;
    return Instant.at(kind, typeof epochNanos === 'bigint' ? epochNanos : 0n, Number(offset), named);
  }

  get epochNanos(): bigint {
    return BigInt(this.day) * NANOS_PER_DAY + BigInt(this.nano - this.offset * 1e9);
  }

  /** Instants of one kind order as these lists do. */
  get sortKey(): readonly (bigint | string)[] {
    return [this.epochNanos, BigInt(this.offset), this.region ?? ''];
  }

  /** The same wall clock, without the parts that the kind lacks. */
  as(kind: InstantKind): Instant {
    const [day, nano] = [hasDate(kind) ? this.day : 0, hasTime(kind) ? this.nano : 0];
    return new Instant(kind, day, nano, hasZone(kind) ? this.offset : 0, kind === 'datetime' ? this.region : undefined);
  }

  toString(): string {
    const date = hasDate(this.kind) ? [new DateValue(this.day).toString().replace(/^(?=\d{5})/, '+')] : [];
    const time = hasTime(this.kind) ? [timeText(this.nano)] : [];
    const zone = hasZone(this.kind) ? offsetText(this.offset) + (this.region ? `[${this.region}]` : '') : '';
    return [...date, ...time].join('T') + zone;
  }
}
