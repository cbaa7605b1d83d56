import {
  type Aggregate,
  call,
  type Column,
  columnRef,
  type Expr,
  join,
  literal,
  mapPlan,
  outputColumns,
  type Plan,
  type Subquery,
} from '@trivium/algebra';
import { withNullable } from '@trivium/values';
import { overlaps, uniqueBy } from '../analysis/collections';
import { belowProjections, decorrelate } from '../analysis/correlation';
import {
  equals,
  isPure,
  replaceParts,
  subqueriesIn,
  substitute,
  usedBy,
  withoutWidening,
} from '../analysis/expressions';
import { acrossSides } from '../analysis/join-keys';
import { idsOf, orderOf, parts, scansOf } from '../analysis/plans';
import { extend } from '../analysis/projections';
import type { PlanningContext } from '../context';
import { defineRule } from '../rewrite/rule';

/** Whether a source would find the inner rows of each outer row through an index. */
function isIndexed(plan: Plan, keys: readonly Expr[], { options }: PlanningContext): boolean {
  const ids = new Set(keys.flatMap((key) => [...usedBy(withoutWidening(key))]));
  return scansOf(plan).some(({ entity, columns }) => {
    const { primaryKey, indexes = [] } = options.describe(entity) ?? {};
    const leading = [primaryKey, ...indexes.map(({ fields }) => fields)].map((fields) => fields?.[0]);
    return columns.some(({ id, field }) => ids.has(id) && leading.includes(field.name));
  });
}

/** An outer row without a group gets NULLs from the join, but a count of no rows is 0. */
function valuesWithoutGroup({ calls }: Aggregate): Map<number, Expr> {
  return new Map(
    calls.map(({ column }) => {
      const padded = columnRef({ ...column, type: withNullable(column.type, true) });
      return [column.id, column.type.nullable ? padded : call('coalesce', [padded, literal(0n, column.type)])];
    }),
  );
}

function asJoin(
  host: Plan,
  input: Plan,
  subquery: Subquery,
  context: PlanningContext,
): { joined: Plan; value: Expr } | undefined {
  const {
    plan: aggregate,
    exprs: [value],
  } = belowProjections(subquery.plan, outputColumns(subquery.plan).map(columnRef));
  if (!value || !isPure(value) || aggregate.kind !== 'aggregate' || aggregate.keys.length > 0 || aggregate.groupingSets)
    return undefined;
  if (parts(aggregate).exprs.some((expr) => overlaps(usedBy(expr), idsOf(input)))) return undefined;
  const inner = decorrelate(aggregate.input, idsOf(input));
  const pairs = inner?.conditions.map((condition) => acrossSides(condition, { left: input, right: inner.plan }));
  if (!inner || !pairs?.length || !pairs.every((pair) => pair !== undefined)) return undefined;
  const innerKeys = pairs.map(([, key]) => key);
  if (context.support.runnerOf(host) !== undefined && isIndexed(inner.plan, innerKeys, context)) return undefined;

  const keys = pairs.map(([outer, expr]) => {
    const stored = outputColumns(inner.plan).find(({ id }) => expr.kind === 'column' && id === expr.id);
    return { outer, expr, column: stored ?? context.columns.create('key', expr.type), isComputed: !stored };
  });
  const columns: Column[] = uniqueBy(
    keys.map(({ column }) => column),
    ({ id }) => id,
  );
  const computed = keys.filter(({ isComputed }) => isComputed).map(({ column, expr }) => ({ column, expr }));
  const grouped = { ...aggregate, input: extend(inner.plan, computed), keys: columns };
  const conditions = keys.map(({ outer, column }) => equals(outer, columnRef(column)));
  return { joined: join('left', input, grouped, conditions), value: substitute(value, valuesWithoutGroup(aggregate)) };
}

/**
 * Computes a correlated aggregate for all outer rows at once. A source that has the whole query and an index for it
 * keeps the subquery, and so looks at only the groups that it needs.
 *
 *   Project (SELECT sum(x) FROM b WHERE b.k = a.k)         Project s
 *     a                                              =>      Join left a.k = b.k
 *                                                              a
 *                                                              Aggregate by b.k: s = sum(x)
 */
export const subqueryToGroupedJoin = defineRule({
  name: 'subquery-to-grouped-join',
  on: ['filter', 'project'],
  apply(node, context) {
    if (orderOf(node.input)) return undefined;
    for (const subquery of parts(node).exprs.flatMap(subqueriesIn)) {
      const found = subquery.mode === 'scalar' ? asJoin(node, node.input, subquery, context) : undefined;
      if (!found) continue;
      return mapPlan(
        node,
        () => found.joined,
        (expr) => replaceParts(expr, (part) => (part === subquery ? found.value : undefined)),
      );
    }
    return undefined;
  },
});
