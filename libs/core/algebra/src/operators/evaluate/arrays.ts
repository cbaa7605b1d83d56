import { notSupported, TriviumError } from '@trivium/errors';
import { isList, type TimestampValue, types, type Value, zoneOf } from '@trivium/values';
import { castValue } from './cast';
import { compareSql, sqlOrderKey } from './compare';
import { invalidArgument } from './errors';
import { sumOf } from './numeric';
import type { Implementations, Operands } from './operands';
import { addInZone } from './temporal';
import { splitText } from './text';

export const flattened = (list: readonly Value[]): Value[] =>
  list.flatMap((item) => (isList(item) ? flattened(item) : [item]));

const extentsOf = (value: Value | undefined): number[] =>
  isList(value) && value.length > 0 ? [value.length, ...extentsOf(value[0])] : [];

const isSame = (left: Value, right: Value): boolean => left === right || compareSql(left, right) === 0;

const orEmpty = (a: Operands, index: number): readonly Value[] => (a.value(index) === null ? [] : a.list(index));

/** For each element of the second array, whether the first has it. NULL is in no array. */
function found(a: Operands): boolean[] {
  const keys = new Set(flattened(a.list(0)).map(sqlOrderKey));
  return flattened(a.list(1)).map((item) => item !== null && keys.has(sqlOrderKey(item)));
}

/** For an operator that gives NULL for a NULL array, but not for a NULL element. */
const ofArray =
  (apply: (list: readonly Value[], a: Operands) => Value) =>
  (a: Operands): Value =>
    a.value(0) === null ? null : apply(a.list(0), a);

const positionsOf = (list: readonly Value[], a: Operands): number[] =>
  list.flatMap((item, index) => (isSame(item, a.value(1)) ? [index + 1] : []));

/** The merge streams a series whose bounds are constants. Any other is held whole. */
const LONGEST_SERIES = 1_000_000;

function series<T extends Value>(start: T, stop: Value, next: (value: T) => T): T[] {
  const values: T[] = [];
  const direction = compareSql(next(start), start) ?? 0;
  if (direction === 0) throw invalidArgument('The step of a series cannot be zero.');
  for (let value = start; (compareSql(value, stop) ?? direction) * direction <= 0; value = next(value)) {
    if (values.push(value) > LONGEST_SERIES)
      throw new TriviumError('LIMIT_EXCEEDED', `This series may have at most ${LONGEST_SERIES} rows.`);
  }
  return values;
}

export const arrayImplementations: Implementations = {
  '@>': (a) => !found(a).includes(false),
  '&&': (a) => found(a).includes(true),
  has_all: (a) => !found(a).includes(false),
  has_any: (a) => found(a).includes(true),
  array_length: (a) => extentsOf(a.value(0))[a.number(1) - 1] ?? null,
  array_ndims: (a) => extentsOf(a.value(0)).length || null,
  array_dims: (a) =>
    extentsOf(a.value(0))
      .map((size) => `[1:${size}]`)
      .join('') || null,
  array_cat: (a) => (a.values.every((value) => value === null) ? null : [...orEmpty(a, 0), ...orEmpty(a, 1)]),
  array_append: (a) => [...orEmpty(a, 0), a.value(1)],
  array_position: ofArray((list, a) => positionsOf(list, a)[0] ?? null),
  array_positions: ofArray(positionsOf),
  array_remove: ofArray((list, a) => list.filter((item) => !isSame(item, a.value(1)))),
  array_replace: ofArray((list, a) => list.map((item) => (isSame(item, a.value(1)) ? a.value(2) : item))),
  array_fill(a) {
    const [size, ...others] = orEmpty(a, 1);
    if (others.length > 0) throw notSupported('ARRAY_FILL of several dimensions');
    if (typeof size !== 'number' || size < 0 || size > LONGEST_SERIES)
      throw invalidArgument(`ARRAY_FILL takes a size from 0 to ${LONGEST_SERIES}.`);
    return Array<Value>(size).fill(a.value(0));
  },
  array_reverse: (a) => a.list(0).toReversed(),
  array_sort: (a) =>
    a.list(0).toSorted((left, right) => compareSql(left, right) ?? Number(left === null) - Number(right === null)),
  trim_array(a) {
    const kept = a.list(0).length - a.number(1);
    if (kept < 0 || a.number(1) < 0) throw invalidArgument(`The array cannot lose ${a.number(1)} elements.`);
    return a.list(0).slice(0, kept);
  },
  split_with_nulls(a) {
    if (a.value(0) === null) return null;
    const parts = a.value(1) === null || a.text(0) === '' ? [...a.text(0)] : splitText(a.text(0), a.text(1));
    return parts.map((part) => (part === a.value(2) ? null : part));
  },
  generate_series(a) {
    const type = a.result.kind === 'array' ? a.result.element : a.result;
    if (type.kind === 'timestamp')
      return series<TimestampValue>(a.timestamp(0), a.value(1), (time) =>
        addInZone(time, a.interval(2), zoneOf(type) ?? 'UTC'),
      );
    // The step past the end need not fit the type.
    const numbers = series(a.value(0), a.value(1), (value) => sumOf(value, a.value(2)));
    return numbers.map((value) => castValue(value, types.any, type));
  },
  zip(a) {
    const lists = a.values.map((_, index) => orEmpty(a, index));
    const length = Math.max(...lists.map((list) => list.length));
    return Array.from({ length }, (_, row) => new Map(lists.map((list, index) => [String(index), list[row] ?? null])));
  },
  flatten: (a) => flattened(a.list(0)),
};
