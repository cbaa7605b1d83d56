import { TriviumError } from '@trivium/errors';
import { flattened } from './arrays';
import { sqlOrderKey } from './compare';
import { isList, type Value } from '@trivium/values';
import { invalidArgument } from './errors';
import type { Implementations, Operands } from './operands';
import { follow } from './source-values';
import { splitText } from './text';

type Term = (a: number, b: number, weight: number) => number;
type Metric = (sum: (term: Term) => number) => number;

const squares: Term = (a, b, weight) => weight * (a - b) ** 2;

const metrics: ReadonlyMap<string, Metric> = new Map<string, Metric>([
  ['L1', (sum) => sum((a, b, weight) => weight * Math.abs(a - b))],
  ['L2', (sum) => Math.sqrt(sum(squares))],
  ['L2SQUARED', (sum) => sum(squares)],
  ['CHISQUARED', (sum) => sum((a, b, weight) => squares(a, b, weight) / (a + b))],
  [
    'COSINE',
    (sum) =>
      1 -
      sum((a, b, w) => w * a * w * b) /
        (Math.sqrt(sum((a, _, w) => (w * a) ** 2)) * Math.sqrt(sum((_, b, w) => (w * b) ** 2))),
  ],
]);

function distance(a: Operands): number {
  const metric = metrics.get(a.text(2).toUpperCase());
  if (!metric) throw invalidArgument(`The metric "${a.text(2)}" is not one of ${[...metrics.keys()].join(', ')}.`);
  const { length } = a.list(0);
  const numbers = (values: readonly Value[]): readonly number[] => {
    if (values.length === length && values.every((value) => typeof value === 'number')) return values;
    throw invalidArgument('DISTANCE takes flat arrays of numbers, all of one length.');
  };
  const [left, right] = [numbers(a.list(0)), numbers(a.list(1))];
  const weights = a.values.length > 3 ? numbers(a.list(3)) : [];
  return metric((term) => left.reduce((sum, x, index) => sum + term(x, right[index] ?? 0, weights[index] ?? 1), 0));
}

export const collectionImplementations: Implementations = {
  array: (a) => a.values,
  row: (a) => new Map(a.values.map((value, index) => [`EXPR$${index}`, value])),
  item: (a) => (isList(a.values[0]) ? (a.values[0][a.number(1) - 1] ?? null) : null),
  field: (a) => follow(a.value(0), (document) => document.get(a.text(1))) ?? null,
  array_slice: (a) => a.list(0).slice(Math.max(0, a.number(1) - 1), Math.max(0, a.number(2))),
  cardinality: (a) => a.list(0).length,
  element(a) {
    if (a.list(0).length <= 1) return a.list(0)[0] ?? null;
    throw new TriviumError('CARDINALITY_VIOLATION', 'ELEMENT was given an array of more than one element.');
  },
  array_to_string(a) {
    if (a.value(0) === null || a.value(1) === null) return null;
    return flattened(a.list(0))
      .map((part) => part ?? a.value(2))
      .filter((part) => typeof part === 'string')
      .join(a.text(1));
  },
  string_to_array: (a) => (a.text(0) === '' ? [] : splitText(a.text(0), a.text(1))),
  distance,
  string_agg(a) {
    const separators = a.list(1);
    const parts = a.list(0).flatMap((part, index) => (part === null ? [] : [separators[index], part]));
    return parts.length === 0
      ? null
      : parts
          .slice(1)
          .filter((part) => typeof part === 'string')
          .join('');
  },
  mode(a) {
    const groups = new Map<string, { value: Value; count: number }>();
    for (const value of a.list(0)) {
      const group = groups.get(sqlOrderKey(value)) ?? { value, count: 0 };
      if (value !== null) groups.set(sqlOrderKey(value), { value: group.value, count: group.count + 1 });
    }
    return [...groups.values()].reduce((most, group) => (group.count > most.count ? group : most), {
      value: null,
      count: 0,
    }).value;
  },
  array_agg: (a) => a.value(0),
  fusion: (a) => a.list(0).flatMap((array) => (isList(array) ? array : [])),
};
