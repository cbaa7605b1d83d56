import { argumentError, cypherError, outOfRange } from '../errors';
import { after, type Eventually } from '../evaluate/eventually';
import { itemOf, listOf, typeOf } from '../query/static-type';
import { toFloat } from '../values/numbers';
import { type CypherList, type CypherValue, isNumeric, kindOf } from '../values/value';
import { type Environment, type Functions, type Overload, overload, takes } from './overload';

const { any, list, map, string } = takes;

const BYTES_PER_INTEGER = 32;

function rangeArgument(value: CypherValue): bigint {
  if (typeof value === 'bigint') return value;
  throw cypherError('ArgumentError', 'InvalidArgumentType', `range() takes integers, but got a ${kindOf(value)}.`);
}

function range(bounds: CypherList, { memory, pacer }: Environment): Eventually<CypherList> {
  const [start = 0n, end = 0n, step = 1n] = bounds.map(rangeArgument);
  if (step === 0n) throw outOfRange('The step of range() cannot be zero.');
  const count = (end - start) * step < 0n ? 0 : Number((end - start) / step) + 1;
  memory.check(count * BYTES_PER_INTEGER);
  const items: bigint[] = [];
  return after(
    pacer.repeat(count, (index) => items.push(start + BigInt(index) * step)),
    () => items,
  );
}

/** Over the results of its predicate. It is null if the outcome depends on how many of the nulls are taken as true. */
const quantifier = (decide: (holding: number, all: number) => boolean): Overload[] => [
  overload([list], 'boolean', ([results]) => {
    const holding = results.filter((result) => result === true).length;
    const unknown = results.filter((result) => result === null).length;
    const outcomes = [0, Math.min(1, unknown), unknown].map((more) => decide(holding + more, results.length));
    return outcomes.every((outcome) => outcome === outcomes[0]) ? decide(holding, results.length) : null;
  }),
];

const dot = (a: readonly number[], b: readonly number[]): number =>
  a.reduce((sum, x, index) => sum + x * (b[index] ?? 0), 0);

/** Neo4j's vectors, and their similarities, have single precision. */
const similarity = (measure: (a: readonly number[], b: readonly number[]) => number): Overload[] => [
  overload([list, list], 'float', (vectors) => {
    const [a = [], b = []] = vectors.map((items) =>
      items.map((item) => (isNumeric(item) ? Math.fround(toFloat(item)) : NaN)),
    );
    const result = a.length === b.length && a.length > 0 ? measure(a, b) : NaN;
    if (Number.isNaN(result)) throw argumentError('A similarity takes two vectors of finite numbers, of one length.');
    return Math.fround(result);
  }),
];

const integers = listOf(typeOf('integer'));

export const listFunctions: Functions = {
  size: [
    overload([list], 'integer', ([items]) => BigInt(items.length)),
    overload([string], 'integer', ([text]) => BigInt([...text].length)),
  ],
  isempty: [
    overload([list], 'boolean', ([items]) => items.length === 0),
    overload([string], 'boolean', ([text]) => text === ''),
    overload([map], 'boolean', ([entries]) => entries.size === 0),
  ],
  head: [
    overload(
      [list],
      ([items]) => itemOf(items),
      ([items]) => items[0] ?? null,
    ),
  ],
  last: [
    overload(
      [list],
      ([items]) => itemOf(items),
      ([items]) => items.at(-1) ?? null,
    ),
  ],
  tail: [
    overload(
      [list],
      ([items]) => listOf(itemOf(items)),
      ([items]) => items.slice(1),
    ),
  ],
  reverse: [
    overload(
      [list],
      ([items]) => listOf(itemOf(items)),
      ([items]) => items.toReversed(),
    ),
    overload([string], 'string', ([text]) => [...text].reverse().join('')),
  ],
  range: [overload([any, any], integers, range), overload([any, any, any], integers, range)],
  'vector.similarity.cosine': similarity((a, b) => (1 + dot(a, b) / Math.sqrt(dot(a, a) * dot(b, b))) / 2),
  'vector.similarity.euclidean': similarity(
    (a, b) => 1 / (1 + a.reduce((sum, x, index) => sum + (x - (b[index] ?? 0)) ** 2, 0)),
  ),
  ALL: quantifier((holding, all) => holding === all),
  ANY: quantifier((holding) => holding > 0),
  NONE: quantifier((holding) => holding === 0),
  SINGLE: quantifier((holding) => holding === 1),
};
