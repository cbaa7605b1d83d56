import type { TriviumError } from '@trivium/errors';
import { argumentError } from '../errors';
import type { CypherValue } from '../values/value';
import { parseZone } from './zones';
import { construct } from './construct';
import { Duration } from './duration';
import { hasDate, hasTime, hasZone, type Instant, type InstantKind } from './instant';

// The groups are named after the components that they give.
const DATE = new RegExp(
  String.raw`^(?<year>\d{4}|[+-]\d{1,9}(?=-|$))(?:` +
    [
      String.raw`-?(?<ordinalDay>\d{3})`,
      String.raw`-?(?<month>\d\d|(?<=-)\d(?=-|$))(?:-?(?<day>\d\d|(?<=-)\d))?`,
      String.raw`-?W(?<week>\d\d?)(?:-?(?<dayOfWeek>\d))?`,
      String.raw`-?Q(?<quarter>\d)(?:-?(?<dayOfQuarter>\d\d?))?`,
    ].join('|') +
    ')?$',
);
const TIME = /^T?(?<hour>\d\d?)(?::?(?<minute>\d\d?)(?::?(?<second>\d\d?)(?:[.,](?<nanosecond>\d{1,9}))?)?)?$/;
const ZONED = /^([^Z+[-]*)(Z|[+-][\d:]+)?(?:\[([^\]]+)\])?$/;

const unreadable = (text: string, kind: string): TriviumError => argumentError(`"${text}" is not a valid ${kind}.`);

export function parseInstant(kind: InstantKind, text: string, now: bigint): Instant {
  const components = new Map<string, CypherValue>();
  const read = (syntax: RegExp, part: string): void => {
    const groups: Record<string, string | undefined> | undefined = syntax.exec(part)?.groups;
    if (!groups) throw unreadable(text, kind);
    for (const [name, digits] of Object.entries(groups))
      if (digits !== undefined) components.set(name, BigInt(name === 'nanosecond' ? digits.padEnd(9, '0') : digits));
  };
  const [, date = '', rest] = hasDate(kind) ? (/^([^T]*)(?:T(.+))?$/.exec(text) ?? []) : ['', '', text];
  if (hasDate(kind)) read(DATE, date);
  if (rest === undefined) return construct(kind, components, now);

  const [, time = '', offset, region] = ZONED.exec(rest) ?? [];
  const zone = region ?? offset;
  if (!hasTime(kind) || (zone !== undefined && !hasZone(kind))) throw unreadable(text, kind);
  read(TIME, time);
  if (zone !== undefined) components.set('timezone', offset ?? zone);
  const instant = construct(kind, components, now);
  return offset !== undefined && region !== undefined ? inRegion(instant, offset, region, now) : instant;
}

function inRegion(instant: Instant, offset: string, region: string, now: bigint): Instant {
  const components = new Map<string, CypherValue>([
    [instant.kind, instant],
    ['timezone', region],
  ]);
  const moved = construct(instant.kind, components, now);
  if (moved.offset !== parseZone(offset))
    throw argumentError(`${region} does not have the offset ${offset} at that time.`);
  return moved;
}

const amount = (name: string, letter: string): string => String.raw`(?:(?<${name}>[+-]?\d+(?:[.,]\d+)?)${letter})?`;

const DURATIONS = [
  new RegExp(
    `^[+-]?P(?=.)${amount('years', 'Y')}${amount('months', 'M')}${amount('weeks', 'W')}${amount('days', 'D')}` +
      `(?:T(?=.)${amount('hours', 'H')}${amount('minutes', 'M')}${amount('seconds', 'S')})?$`,
    'i',
  ),
  /^[+-]?P(?<years>\d{4})-?(?<months>\d\d)-?(?<days>\d\d)(?:T(?<hours>\d\d):?(?<minutes>\d\d):?(?<seconds>\d\d(?:[.,]\d+)?))?$/,
];

export function parseDuration(text: string): Duration {
  const groups: Record<string, string | undefined> | undefined = DURATIONS.map((syntax) => syntax.exec(text)).find(
    Boolean,
  )?.groups;
  if (!groups) throw unreadable(text, 'duration');
  // The whole part and the fraction go apart, as a float could not hold both exactly.
  const amounts = Object.entries(groups).flatMap(([unit, digits = '0']): [string, bigint | number][] => {
    const [whole = '', fraction = '0'] = digits.split(/[.,]/);
    return [
      [unit, BigInt(whole)],
      [unit, Number(`${whole.startsWith('-') ? '-' : ''}0.${fraction}`)],
    ];
  });
  return Duration.ofUnits(amounts).scaled(text.startsWith('-') ? -1n : 1n);
}
