import {
  type Aggregate,
  type Expr,
  isPassThrough,
  mapPlan,
  outputColumns,
  type Plan,
  type ProjectItem,
} from '@trivium/algebra';
import { required } from '@trivium/errors';
import { minBy, partition } from '../analysis/collections';
import { isNullWith, isPure, usedBy } from '../analysis/expressions';
import { treatsEqualsAlike } from '../analysis/groups';
import { splitAggregate } from '../analysis/partial-aggregates';
import { homeOf, idsOf, isClosed, isLateral, parts, reads, readsOnly } from '../analysis/plans';
import { canInline, extend, inline } from '../analysis/projections';
import type { PlanningContext } from '../context';
import { defineRule } from '../rewrite/rule';
import { isReorderable, type Joined, JoinGraph } from '../search/join-graph';

/** A part of a join tree that lies on one source, and the rest of the tree around it. */
interface Site {
  readonly part: Plan;
  /** What the rest reads from it. */
  readonly readers: readonly Expr[];
  /** It is the right side of a left join. */
  readonly isPadded: boolean;
  readonly replace: (part: Plan) => Plan;
}

/** Joins linked relations of one source to each other, leaving a plan for each such cluster. */
function clustersOf(graph: JoinGraph): Joined[] {
  let clusters: Joined[] = [];
  for (const leaf of graph.leaves) {
    const isNeighbour = ({ members, plan }: Joined): boolean =>
      homeOf(plan) !== undefined && homeOf(plan) === homeOf(leaf.plan) && graph.areLinked(members, leaf.members);
    const [neighbours, others] = partition(clusters, isNeighbour);
    clusters = [...others, neighbours.reduce((joined, other) => graph.join(other, joined), leaf)];
  }
  return clusters;
}

/** The inner joins, rearranged so that one cluster is the right side of the topmost. */
function eachClusterLast(plan: Plan): Plan[] {
  const graph = new JoinGraph(plan);
  const clusters = clustersOf(graph);
  if (clusters.length < 2) return [];
  return clusters.map((last) => {
    const rest = clusters.filter((other) => other !== last).reduce((joined, other) => graph.join(joined, other));
    return graph.join(rest, last).plan;
  });
}

function sitesIn(plan: Plan): Site[] {
  if (homeOf(plan) !== undefined) return [{ part: plan, readers: [], isPadded: false, replace: (part) => part }];
  const under = (parent: Plan, child: Plan, pads = false): Site[] =>
    parts(parent).exprs.every(isPure)
      ? sitesIn(child).map(({ part, readers, isPadded, replace }) => ({
          part,
          readers: [...readers, ...parts(parent).exprs],
          isPadded: isPadded || pads,
          replace: (other) => mapPlan(parent, (input) => (input === child ? replace(other) : input)),
        }))
      : [];
  if (plan.kind === 'filter') return under(plan, plan.input);
  if (isReorderable(plan)) return eachClusterLast(plan).flatMap((join) => under(join, required(parts(join).inputs[1])));
  if (plan.kind !== 'join' || plan.type === 'full' || isLateral(plan)) return [];
  return [...under(plan, plan.left), ...(plan.type === 'left' ? under(plan, plan.right, true) : [])];
}

function splitAt(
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
  return split.finish(extend(replace({ kind: 'aggregate', input, keys, calls: split.partial }), late));
}

/**
 * The source that has the most rows groups them by what the join and the final groups need, and sends a
 * row for each such group instead of all of its rows.
 *
 *   Aggregate by b.region: sum(a.x)         Aggregate by b.region: sum(s)
 *     Join a.k = b.k                          Join a.k = b.k
 *       one.a                           =>      Aggregate by a.k: s = sum(a.x) (one.a)
 *       two.b                                   two.b
 */
export const splitAggregateAtJoin = defineRule({
  name: 'split-aggregate-at-join',
  on: ['aggregate'],
  apply(original, context) {
    const { input } = original;
    if (!context.options.pushdown || homeOf(input) !== undefined || !isClosed(original)) return undefined;
    const projection = input.kind === 'project' ? input : undefined;
    if (
      projection &&
      !(
        projection.items.every(({ expr }) => isPure(expr)) &&
        parts(original).exprs.every((expr) => canInline(expr, projection))
      )
    )
      return undefined;
    const aggregate = projection
      ? mapPlan(
          original,
          () => projection.input,
          (expr) => inline(expr, projection),
        )
      : original;
    if (aggregate.kind !== 'aggregate') return undefined;
    const computed = (projection?.items ?? []).filter(
      (item) => !isPassThrough(item) && original.keys.some(({ id }) => id === item.column.id),
    );
    const site = minBy(sitesIn(aggregate.input), ({ part }) => -context.estimator.rows(part));
    return site && splitAt(site, aggregate, computed, context);
  },
});
