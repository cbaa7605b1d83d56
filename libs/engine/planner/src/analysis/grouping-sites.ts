import { type Aggregate, type Expr, isPassThrough, outputColumns, type Plan, type ProjectItem } from '@trivium/algebra';
import type { PlanningContext } from '../context';
import { partition } from './collections';
import { isNullWith, isPure, usedBy } from './expressions';
import { treatsEqualsAlike } from './groups';
import { splitAggregate } from './partial-aggregates';
import { idsOf, mapExpressions, parts, reads, readsOnly } from './plans';
import { canInline, extend, inline } from './projections';
import { isUnique } from './unique-keys';

/** A part of a join tree that could be grouped first, and the rest of the tree around it. */
export interface Site {
  readonly part: Plan;
  /** What the rest reads from it. */
  readonly readers: readonly Expr[];
  /** It is the right side of a left join. */
  readonly isPadded: boolean;
  readonly replace: (part: Plan) => Plan;
}

/** The aggregate over what lies below its projection, and those of the projection's items that are its keys. */
export function belowProjection(aggregate: Aggregate): readonly [Aggregate, readonly ProjectItem[]] {
  const { input, keys } = aggregate;
  if (input.kind !== 'project' || !input.items.every(({ expr }) => isPure(expr))) return [aggregate, []];
  if (!parts(aggregate).exprs.every((expr) => canInline(expr, input))) return [aggregate, []];
  const inlined = mapExpressions(aggregate, (expr) => inline(expr, input));
  const computed = input.items.filter((item) => !isPassThrough(item) && keys.some(({ id }) => id === item.column.id));
  return inlined.kind === 'aggregate' ? [{ ...inlined, input: input.input }, computed] : [aggregate, []];
}

/** The aggregate in two stages, of which the first groups the site's part. */
export function splitAt(
  site: Site,
  aggregate: Aggregate,
  computed: readonly ProjectItem[],
  context: PlanningContext,
): Plan | undefined {
  const { part, readers, isPadded, replace } = site;
  // A row that the left join adds has no partial results, so only what is NULL for it can be computed before.
  const has = (expr: Expr): boolean => readsOnly(expr, part) && (!isPadded || isNullWith(expr, idsOf(part)));
  const split = splitAggregate(aggregate, { has, isPadded }, context.columns);
  if (!split) return undefined;
  const [early, late] = partition(computed, ({ expr }) => !isPadded && reads(expr, part) && readsOnly(expr, part));
  const input = extend(part, early);
  const laterExprs = [...readers, ...split.deferred, ...late.map(({ expr }) => expr)].filter((expr) =>
    reads(expr, part),
  );
  const read = new Set([...aggregate.keys.map(({ id }) => id), ...laterExprs.flatMap((expr) => [...usedBy(expr)])]);
  const keys = outputColumns(input).filter(({ id }) => read.has(id));
  // Without keys, a part with no rows would still give one to the join.
  if (keys.length === 0 || !laterExprs.every(treatsEqualsAlike)) return undefined;
  if (isUnique(input, read, context.options.describe)) return undefined;
  return split.finish(extend(replace({ kind: 'aggregate', input, keys, calls: split.partial }), late));
}
