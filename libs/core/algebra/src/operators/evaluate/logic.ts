import { hasCode } from '@trivium/errors';
import type { Value } from '@trivium/values';
import { castValue } from './cast';
import { compareSql, equalsSql, sqlOrderKey } from './compare';
import type { Implementations, Operands } from './operands';
import { castAsPostgres } from './postgres-cast';

const comparison =
  (holds: (order: number) => boolean) =>
  (a: Operands): Value => {
    const order = compareSql(a.value(0), a.value(1));
    return order === undefined ? null : holds(order);
  };

/** `decisive` settles the result: FALSE for AND, and TRUE for OR. */
const connect = (values: readonly Value[], decisive: boolean): Value =>
  values.includes(decisive) ? decisive : values.includes(null) ? null : !decisive;

const isIn = (value: Value, items: readonly Value[]): Value =>
  connect(
    items.map((item) => equalsSql(value, item)),
    true,
  );

const extreme = (values: readonly Value[], greatest: boolean): Value =>
  values.reduce<Value>(
    (best, value) =>
      best === null || (value !== null && sqlOrderKey(value) > sqlOrderKey(best) === greatest) ? value : best,
    null,
  );

export const logicImplementations: Implementations = {
  '=': (a) => equalsSql(a.value(0), a.value(1)),
  '<>': (a) => !equalsSql(a.value(0), a.value(1)),
  '<': comparison((order) => order < 0),
  '<=': comparison((order) => order <= 0),
  '>': comparison((order) => order > 0),
  '>=': comparison((order) => order >= 0),
  is_null: (a) => a.value(0) === null,
  is_not_null: (a) => a.value(0) !== null,
  is_distinct_from: (a) => a.value(0) !== a.value(1) && compareSql(a.value(0), a.value(1)) !== 0,
  in: (a) => isIn(a.value(0), a.values.slice(1)),
  in_array: (a) => (a.value(1) === null ? null : isIn(a.value(0), a.list(1))),
  and: (a) => connect(a.values, false),
  or: (a) => connect(a.values, true),
  not: (a) => a.value(0) === false,
  is_true: (a) => a.value(0) === true,
  is_false: (a) => a.value(0) === false,
  case(a) {
    const last = a.values.length - 1;
    const taken = a.values.findIndex((value, index) => index % 2 === 0 && index < last && value === true);
    return a.value(taken < 0 ? last : taken + 1);
  },
  coalesce: (a) => a.values.find((value) => value !== null) ?? null,
  nullif: (a) => (compareSql(a.value(0), a.value(1)) === 0 ? null : a.value(0)),
  greatest: (a) => extreme(a.values, true),
  least: (a) => extreme(a.values, false),
  cast: (a) => castValue(a.value(0), a.type(0), a.result),
  try_cast(a) {
    try {
      return (a.value(1) === true ? castAsPostgres : castValue)(a.value(0), a.type(0), a.result);
    } catch (error) {
      if (hasCode(error, 'INVALID_VALUE') || hasCode(error, 'NUMERIC_OVERFLOW')) return null;
      throw error;
    }
  },
  recast: (a) => castValue(a.value(0), a.type(0), a.result),
  postgres_cast: (a) => castAsPostgres(a.value(0), a.type(0), a.result),
};
