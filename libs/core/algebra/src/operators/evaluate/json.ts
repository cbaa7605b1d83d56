import { hasCode, TriviumError } from '@trivium/errors';
import {
  type DataType,
  isDocument,
  isJson,
  isList,
  jsonText,
  parseJson,
  types,
  untyped,
  type Value,
} from '@trivium/values';
import { invalidArgument } from './errors';
import { follow } from './json-path';
import type { Implementations, Operands } from './operands';
import { textOf } from './text-form';

const mismatch = (message: string): TriviumError => new TriviumError('INVALID_VALUE', message);

/** Reads what the path leads to. `recover` is the ON ERROR clause; it gives undefined for ERROR. */
function query(a: Operands, read: (items: readonly Value[]) => Value, recover: () => Value | undefined): Value {
  if (a.value(0) === null || a.value(1) === null) return null;
  try {
    return read(follow(parseJson(a.text(0)), a.text(1)));
  } catch (error) {
    const fallback = hasCode(error, 'INVALID_VALUE') ? recover() : undefined;
    if (fallback === undefined) throw error;
    return fallback;
  }
}

const constants: Readonly<Record<string, Value>> = {
  null: null,
  unknown: null,
  true: true,
  false: false,
  empty_array: '[]',
  empty_object: '{}',
};

const behaviour = (a: Operands, index: number, absent = 'null'): Value | undefined =>
  a.text(index, absent) === 'default' ? a.value(index + 1) : constants[a.text(index, absent)];

function onEmpty(a: Operands, index: number): Value {
  const value = behaviour(a, index);
  if (value === undefined) throw invalidArgument(`Nothing is at the path "${a.text(1)}".`);
  return value;
}

const isScalar = (value: Value): boolean => !isList(value) && !isDocument(value);

function scalarAt(a: Operands, items: readonly Value[]): Value {
  const [item] = items;
  if (item === undefined) return onEmpty(a, 2);
  if (items.length > 1 || !isScalar(item)) throw mismatch(`The path "${a.text(1)}" does not lead to one scalar.`);
  return item === null ? null : textOf(item, types.any);
}

function structureAt(a: Operands, items: readonly Value[]): Value {
  const [item] = items;
  if (item === undefined) return onEmpty(a, 3);
  const [wrapper, isOne] = [a.text(2, 'without'), items.length === 1 && !isScalar(item)];
  if (wrapper === 'without' && !isOne) throw mismatch(`The path "${a.text(1)}" does not lead to one object or array.`);
  return jsonText(wrapper === 'with' || !isOne ? items : item);
}

const nested = (value: Value, type: DataType): Value =>
  typeof value === 'string' && isJson(type) ? parseJson(value) : untyped(value, type);

const arrayOf = (onNull: Value | undefined, items: readonly Value[]): string =>
  jsonText(items.filter((item) => item !== null || onNull === 'null'));

function objectOf(onNull: Value | undefined, pairs: readonly (readonly [Value, Value])[]): string {
  const fields = new Map<string, Value>();
  for (const [key, value] of pairs) {
    if (typeof key !== 'string') throw invalidArgument('The key of a JSON object cannot be NULL.');
    if (value !== null || onNull === 'null') fields.set(key, value);
  }
  return jsonText(fields);
}

const nestedAt = (a: Operands, index: number): Value => nested(a.value(index), a.type(index));

function nestedList(a: Operands, index: number): Value[] {
  const type = a.type(index);
  return a.list(index).map((value) => nested(value, type.kind === 'array' ? type.element : type));
}

export const jsonImplementations: Implementations = {
  json_value: (a) =>
    query(
      a,
      (items) => scalarAt(a, items),
      () => behaviour(a, 4),
    ),
  json_query: (a) =>
    query(
      a,
      (items) => structureAt(a, items),
      () => behaviour(a, 4),
    ),
  json_exists: (a) =>
    query(
      a,
      (items) => items.length > 0,
      () => behaviour(a, 2, 'false'),
    ),
  is_json(a) {
    try {
      const value = parseJson(a.text(0));
      return ['value', isList(value) ? 'array' : isDocument(value) ? 'object' : 'scalar'].includes(a.text(1, 'value'));
    } catch (error) {
      if (hasCode(error, 'INVALID_VALUE')) return false;
      throw error;
    }
  },
  json_array: (a) =>
    arrayOf(
      a.value(0),
      a.values.slice(1).map((_, index) => nestedAt(a, index + 1)),
    ),
  json_object: (a) =>
    objectOf(
      a.value(0),
      a.values.flatMap((key, index) => (index % 2 === 1 ? [[key, nestedAt(a, index + 1)] as const] : [])),
    ),
  json_arrayagg: (a) => arrayOf(a.list(0)[0], nestedList(a, 1)),
  json_objectagg: (a) =>
    objectOf(
      a.list(0)[0],
      nestedList(a, 2).map((value, index) => [a.list(1)[index] ?? null, value]),
    ),
};
