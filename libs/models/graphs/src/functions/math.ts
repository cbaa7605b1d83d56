import { Decimal as Exact } from 'decimal.js';
import { argumentError } from '../errors';
import { compareNumbers, negate, toFloat } from '../values/numbers';
import { type Functions, type Overload, overload, takes } from './overload';

const { integer, number, string } = takes;

const onFloat = (apply: (value: number) => number): Overload[] => [
  overload([number], 'float', ([value]) => apply(toFloat(value))),
];

const roundingModes = new Map<string, Exact.Rounding>([
  ['UP', Exact.ROUND_UP],
  ['DOWN', Exact.ROUND_DOWN],
  ['CEILING', Exact.ROUND_CEIL],
  ['FLOOR', Exact.ROUND_FLOOR],
  ['HALF_UP', Exact.ROUND_HALF_UP],
  ['HALF_DOWN', Exact.ROUND_HALF_DOWN],
  ['HALF_EVEN', Exact.ROUND_HALF_EVEN],
]);

/** More than any float has. */
const MAX_PLACES = 400;

function round(value: number, places: bigint, modeName: string): number {
  const mode = roundingModes.get(modeName);
  if (mode === undefined)
    throw argumentError(`The rounding mode must be one of ${[...roundingModes.keys()].join(', ')}.`);
  if (places < 0n) throw argumentError('The precision of round() cannot be negative.');
  return new Exact(value).toDecimalPlaces(Math.min(Number(places), MAX_PLACES), mode).toNumber() + 0;
}

export const mathFunctions: Functions = {
  abs: [
    overload([integer], 'integer', ([value]) => (value < 0n ? negate(value) : value)),
    overload([number], 'float', ([value]) =>
      typeof value === 'number' ? Math.abs(value) : toFloat(value) < 0 ? negate(value) : value,
    ),
  ],
  sign: [overload([number], 'integer', ([value]) => BigInt(compareNumbers(value, 0n) || 0))],
  isnan: [overload([number], 'boolean', ([value]) => Number.isNaN(value))],
  round: [
    // Only without places does a tie go towards positive infinity.
    ...onFloat((value) => Math.round(value) + 0),
    overload([number, integer], 'float', ([value, places]) =>
      places === 0n ? Math.round(toFloat(value)) + 0 : round(toFloat(value), places, 'HALF_UP'),
    ),
    overload([number, integer, string], 'float', ([value, places, mode]) => round(toFloat(value), places, mode)),
  ],
  ceil: onFloat(Math.ceil),
  floor: onFloat(Math.floor),
  sqrt: onFloat(Math.sqrt),
  exp: onFloat(Math.exp),
  log: onFloat(Math.log),
  log10: onFloat(Math.log10),
  sin: onFloat(Math.sin),
  cos: onFloat(Math.cos),
  tan: onFloat(Math.tan),
  cot: onFloat((angle) => 1 / Math.tan(angle)),
  asin: onFloat(Math.asin),
  acos: onFloat(Math.acos),
  atan: onFloat(Math.atan),
  atan2: [overload([number, number], 'float', ([y, x]) => Math.atan2(toFloat(y), toFloat(x)))],
  haversin: onFloat((angle) => (1 - Math.cos(angle)) / 2),
  degrees: onFloat((angle) => angle * (180 / Math.PI)),
  radians: onFloat((angle) => angle * (Math.PI / 180)),
  e: [overload([], 'float', () => Math.E)],
  pi: [overload([], 'float', () => Math.PI)],
  rand: [overload([], 'float', () => Math.random())],
};
