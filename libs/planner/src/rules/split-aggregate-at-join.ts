import {
  type Aggregate,
  type Expr,
  isPassThrough,
  mapPlan,
  outputColumns,
  type Plan,
  type ProjectItem,
} from '@trivium/algebra';
import { minBy, partition } from '../analysis/collections';
import { isNullWith, isPure, usedBy } from '../analysis/expressions';
import { treatsEqualsAlike } from '../analysis/groups';
import { splitAggregate } from '../analysis/partial-aggregates';
import { homeOf, idsOf, isClosed, isLateral, mapExpressions, parts, reads, readsOnly } from '../analysis/plans';
import { canInline, extend, inline } from '../analysis/projections';
import type { PlanningContext } from '../context';
import { defineRule } from '../rewrite/rule';
import { isReorderable, type Joined, JoinGraph } from '../search/join-graph';
import type { Support } from '../search/support';

/** With more, the search for a join order has used its budget without doing it all again. */
const MAX_CLUSTERS = 12;

/** A part of a join tree that lies on one source, and the rest of the tree around it. */
interface Site {
  readonly part: Plan;
  /** What the rest reads from it. */
  readonly readers: readonly Expr[];
  /** It is the right side of a left join. */
  readonly isPadded: boolean;
  readonly replace: (part: Plan) => Plan;
}

/** Joins linked relations to each other where their source can, leaving a plan for each such cluster. */
function clustersOf(graph: JoinGraph, support: Support): Joined[] {
  let clusters: Joined[] = [];
  for (const leaf of graph.leaves) {
    const isNeighbour = (other: Joined): boolean =>
      homeOf(other.plan) === homeOf(leaf.plan) &&
      graph.areLinked(other.members, leaf.members) &&
      support.runnerOf(graph.join(other, leaf).plan) !== undefined;
    const [neighbours, others] = partition(clusters, isNeighbour);
    clusters = [...others, neighbours.reduce((joined, other) => graph.join(other, joined), leaf)];
  }
  return clusters;
}

/** The inner joins, rearranged for each cluster so that it is a side of the topmost. */
function eachClusterLast(plan: Plan, support: Support): (readonly [join: Plan, cluster: Plan])[] {
  const graph = new JoinGraph(plan);
  const clusters = clustersOf(graph, support);
  if (clusters.length < 2 || clusters.length > MAX_CLUSTERS) return [];
  return clusters.map((last) => {
    const rest = clusters.filter((other) => other !== last).reduce((joined, other) => graph.join(joined, other));
    return [graph.join(rest, last).plan, last.plan];
  });
}

function sitesIn(plan: Plan, support: Support): Site[] {
  if (support.runnerOf(plan) !== undefined)
    return [{ part: plan, readers: [], isPadded: false, replace: (part) => part }];
  const under = (parent: Plan, child: Plan, pads = false): Site[] =>
    (parts(parent).exprs.every(isPure) ? sitesIn(child, support) : []).map(({ part, readers, isPadded, replace }) => ({
      part,
      readers: [...readers, ...parts(parent).exprs],
      isPadded: isPadded || pads,
      replace: (other) => mapPlan(parent, (input) => (input === child ? replace(other) : input)),
    }));
  if (plan.kind === 'filter') return under(plan, plan.input);
  if (isReorderable(plan)) return eachClusterLast(plan, support).flatMap(([join, cluster]) => under(join, cluster));
  if (plan.kind !== 'join' || plan.type === 'full' || isLateral(plan)) return [];
  return [...under(plan, plan.left), ...(plan.type === 'left' ? under(plan, plan.right, true) : [])];
}

/** The aggregate over what lies below its projection, and those of the projection's items that are its keys. */
function belowProjection(aggregate: Aggregate): readonly [Aggregate, readonly ProjectItem[]] {
  const { input, keys } = aggregate;
  if (input.kind !== 'project' || !input.items.every(({ expr }) => isPure(expr))) return [aggregate, []];
  if (!parts(aggregate).exprs.every((expr) => canInline(expr, input))) return [aggregate, []];
  const inlined = mapExpressions(aggregate, (expr) => inline(expr, input));
  const computed = input.items.filter((item) => !isPassThrough(item) && keys.some(({ id }) => id === item.column.id));
  return inlined.kind === 'aggregate' ? [{ ...inlined, input: input.input }, computed] : [aggregate, []];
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
    const { options, support, estimator } = context;
    if (!options.pushdown || support.runnerOf(original) !== undefined || !isClosed(original)) return undefined;
    const [aggregate, computed] = belowProjection(original);
    const site = minBy(sitesIn(aggregate.input, support), ({ part }) => -estimator.rows(part));
    return site && splitAt(site, aggregate, computed, context);
  },
});
