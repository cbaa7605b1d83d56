import { typeError } from '../errors';
import { between, truncateInstant } from '../temporal/arithmetic';
import { construct, partsOf } from '../temporal/construct';
import { Duration } from '../temporal/duration';
import { Instant, type InstantKind, instantKinds, NANOS_PER_SECOND } from '../temporal/instant';
import { parseDuration, parseInstant } from '../temporal/parse';
import { atMoment, parseZone } from '../temporal/zones';
import { toFloat } from '../values/numbers';
import { type CypherMap, isNumeric, kindOf } from '../values/value';
import { type Functions, type Overload, overload, takes } from './overload';

const { instant, integer, map, string } = takes;

function clock(kind: InstantKind, read: (statementStart: bigint) => bigint): Overload[] {
  return [
    overload([], kind, (_, { now }) => Instant.at(kind, read(now))),
    overload([string], kind, ([zone], { now }) => atMoment(kind, read(now), parseZone(zone))),
  ];
}

function instantFunctions(kind: InstantKind): [string, Overload[]][] {
  return [
    [
      kind,
      [
        overload([], kind, (_, { now }) => Instant.at(kind, now)),
        overload([string], kind, ([text], { now }) => parseInstant(kind, text, now)),
        overload([map], kind, ([components], { now }) => construct(kind, components, now)),
        overload([instant], kind, ([value], { now }) => construct(kind, new Map(partsOf(kind, value)), now)),
      ],
    ],
    [`${kind}.transaction`, clock(kind, (start) => start)],
    [`${kind}.statement`, clock(kind, (start) => start)],
    [`${kind}.realtime`, clock(kind, () => BigInt(Date.now()) * 1_000_000n)],
    [
      `${kind}.truncate`,
      [
        overload([string, instant], kind, ([unit, value], { now }) =>
          truncateInstant(kind, unit, value, new Map(), now),
        ),
        overload([string, instant, map], kind, ([unit, value, overrides], { now }) =>
          truncateInstant(kind, unit, value, overrides, now),
        ),
      ],
    ],
  ];
}

const durationOf = (amounts: CypherMap): Duration =>
  Duration.ofUnits(
    Array.from(amounts, ([unit, amount]) => {
      if (!isNumeric(amount))
        throw typeError(`The ${unit} of a duration must be a number, but are of type ${kindOf(amount)}.`);
      return [unit, typeof amount === 'bigint' ? amount : toFloat(amount)];
    }),
  );

const difference = (unit?: 'months' | 'days' | 'seconds'): Overload[] => [
  overload([instant, instant], 'duration', ([from, to]) => between(from, to, unit)),
];

export const temporalFunctions: Functions = {
  ...Object.fromEntries(instantKinds.flatMap(instantFunctions)),
  'datetime.fromepoch': [
    overload([integer, integer], 'datetime', ([seconds, nanos]) =>
      Instant.at('datetime', seconds * NANOS_PER_SECOND + nanos),
    ),
  ],
  'datetime.fromepochmillis': [
    overload([integer], 'datetime', ([millis]) => Instant.at('datetime', millis * 1_000_000n)),
  ],
  duration: [
    overload([string], 'duration', ([text]) => parseDuration(text)),
    overload([map], 'duration', ([amounts]) => durationOf(amounts)),
  ],
  'duration.between': difference(),
  'duration.inmonths': difference('months'),
  'duration.indays': difference('days'),
  'duration.inseconds': difference('seconds'),
};
