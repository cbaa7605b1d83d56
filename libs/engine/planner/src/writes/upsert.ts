import {
  call,
  columnRef,
  columnsUsedBy,
  type Expr,
  filter,
  type Insert,
  literal,
  type Merge,
  type MergeClause,
  type OnConflict,
  outputColumns,
  partsOf,
  type Plan,
} from '@trivium/algebra';
import { notSupported, required, TriviumError } from '@trivium/errors';
import { notNull, types } from '@trivium/values';
import { and, equals, predicate } from '../analysis/expressions';
import { extend } from '../analysis/projections';
import type { PlanningContext } from '../context';

/** The unique key that decides, as positions among the inserted fields. None if no new row can collide. */
function arbiterOf({ entity, fields }: Insert, { key, constraint }: OnConflict, context: PlanningContext): number[] {
  const { primaryKey, indexes = [] } = context.options.describe(entity) ?? {};
  const unique = [...(primaryKey ? [{ name: '', fields: primaryKey }] : []), ...indexes.filter((each) => each.unique)];
  const spelled = (names: readonly string[]): string => JSON.stringify(names.toSorted());
  const isNamed = key.length > 0 || constraint !== undefined;
  const meant = unique.filter((each) => !isNamed || each.name === constraint || spelled(each.fields) === spelled(key));
  if (isNamed && meant.length === 0) {
    throw new TriviumError('INVALID_STATEMENT', `ON CONFLICT names no unique key of "${entity.name}".`, {
      hint: 'Create a unique index, or use MERGE.',
    });
  }
  const given = meant.filter((each) => each.fields.every((name) => fields.some((field) => field.name === name)));
  if (new Set(given.map((each) => spelled(each.fields))).size > 1)
    throw notSupported(`ON CONFLICT over all the keys of "${entity.name}"`, { hint: 'Name the columns of one.' });
  return given[0]?.fields.map((name) => fields.findIndex((field) => field.name === name)) ?? [];
}

/** Of new rows with one key the first is inserted, and the others collide with it. A NULL collides with nothing. */
function firstOfEachKey(rows: Plan, key: readonly Expr[], context: PlanningContext): Plan {
  const number = context.columns.create('number', notNull(types.bigint));
  const calls = [{ column: number, operator: 'row_number', args: [], partitionBy: key, orderBy: [] }];
  const isFirst = equals(columnRef(number), literal(1n, types.bigint));
  const hasNull = key.map((part) => predicate('is_null', [part]));
  return filter({ kind: 'window', input: rows, calls }, [call('or', [isFirst, ...hasNull])]);
}

/** Gives `excluded` its columns beside the new row's own. */
function withExcluded(insert: Insert, { excluded }: NonNullable<OnConflict['update']>, values: readonly Expr[]): Plan {
  const used = new Set(partsOf(insert).exprs.flatMap((expr) => [...columnsUsedBy(expr)]));
  const items = excluded
    .filter(({ id }) => used.has(id))
    .map(({ field, ...column }) => {
      const value = values[insert.fields.findIndex(({ name }) => name === field.name)];
      if (!value && (field.default !== undefined || field.role))
        throw notSupported(`Reading the default of "${field.name}" in an ON CONFLICT that its source cannot run`);
      return { column, expr: value ?? literal(null, column.type) };
    });
  return extend(insert.input, items);
}

/**
 * ON CONFLICT for a source that lacks it. A row that another client inserts at the same moment is not seen, and the
 * source's unique key then fails the statement.
 */
export function withoutOnConflict(insert: Insert, onConflict: OnConflict, context: PlanningContext): Merge | Insert {
  const { entity, fields, input, returning } = insert;
  const { update } = onConflict;
  const positions = arbiterOf(insert, onConflict, context);
  if (positions.length === 0) return { ...insert, onConflict: undefined };

  const values = outputColumns(input).map(columnRef);
  const key = positions.map((position) => {
    const field = required(fields[position]);
    const described = context.options.describe(entity)?.fields.find(({ name }) => name === field.name);
    const stored = { ...context.columns.create(field.name, field.type), field: described ?? field };
    return { stored, value: required(values[position]) };
  });
  const assignments = fields.map((field, position) => ({ field, value: values[position] }));
  const clauses: MergeClause[] = [{ action: 'insert', assignments }];
  if (update) clauses.push({ action: 'update', condition: and(update.conjuncts), assignments: update.assignments });
  return {
    kind: 'merge',
    target: { kind: 'scan', entity, columns: [...(update?.target.columns ?? []), ...key.map(({ stored }) => stored)] },
    using: update
      ? withExcluded(insert, update, values)
      : firstOfEachKey(
          input,
          key.map(({ value }) => value),
          context,
        ),
    conjuncts: key.map(({ stored, value }) => equals(columnRef(stored), value)),
    clauses,
    returning,
  };
}
