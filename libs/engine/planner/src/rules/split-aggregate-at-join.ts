import { mapPlan, type Plan } from '@trivium/algebra';
import { minBy, partition } from '../analysis/collections';
import { isPure } from '../analysis/expressions';
import { belowProjection, type Site, splitAt } from '../analysis/grouping-sites';
import { homeOf, isClosed, isLateral, parts } from '../analysis/plans';
import { defineRule } from '../rewrite/rule';
import { isReorderable, type Joined, JoinGraph } from '../search/join-graph';
import type { Support } from '../search/support';

/** With more, the search for a join order has used its budget without doing it all again. */
const MAX_CLUSTERS = 12;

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
