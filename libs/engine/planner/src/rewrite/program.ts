import { outputColumns, type Plan } from '@trivium/algebra';
import { childrenOf, exactly, nodesOf } from '../analysis/plans';
import type { PlanningContext } from '../context';
import { callFunctionPerArguments } from '../rules/call-function-per-arguments';
import { deferConstants } from '../rules/defer-constants';
import { deriveFromDisjunction } from '../rules/derive-from-disjunction';
import { dropImpliedEquality } from '../rules/drop-implied-equality';
import { equalitiesToIn } from '../rules/equalities-to-in';
import { factorDisjunction } from '../rules/factor-disjunction';
import { foldConstants } from '../rules/fold-constants';
import { gatherOneSidedJoin } from '../rules/gather-one-sided-join';
import { groupBeforeJoin } from '../rules/group-before-join';
import { inferPredicates } from '../rules/infer-predicates';
import { lateralToJoin } from '../rules/lateral-to-join';
import { limitSubqueries } from '../rules/limit-subqueries';
import { mergeProjections } from '../rules/merge-projections';
import { narrowAggregateToKeys } from '../rules/narrow-aggregate-to-keys';
import { notInToAntiJoin } from '../rules/not-in-to-anti-join';
import { outerToInnerJoin } from '../rules/outer-to-inner-join';
import { projectJoinKeys } from '../rules/project-join-keys';
import { propagateEmpty } from '../rules/propagate-empty';
import { PRUNE_COLUMNS, pruneColumns } from '../rules/prune-columns';
import { pullProjectionAboveJoin } from '../rules/pull-projection-above-join';
import { pushFilterBelowAggregate } from '../rules/push-filter-below-aggregate';
import { pushFilterBelowBarrier } from '../rules/push-filter-below-barrier';
import { pushFilterBelowProjection } from '../rules/push-filter-below-projection';
import { pushFilterBelowSetOperation } from '../rules/push-filter-below-set-operation';
import { pushFilterBelowSort } from '../rules/push-filter-below-sort';
import { pushFilterBelowWindow } from '../rules/push-filter-below-window';
import { pushFilterIntoJoin } from '../rules/push-filter-into-join';
import { pushJoinCondition } from '../rules/push-join-condition';
import { pushLimitBelowJoin } from '../rules/push-limit-below-join';
import { pushLimitBelowProjection } from '../rules/push-limit-below-projection';
import { pushLimitBelowUnion } from '../rules/push-limit-below-union';
import { pushPathsToScan } from '../rules/push-paths-to-scan';
import { removeRedundantDistinct } from '../rules/remove-redundant-distinct';
import { removeUnusedSort } from '../rules/remove-unused-sort';
import { sendDistinctRows } from '../rules/send-distinct-rows';
import { simplifyConditions } from '../rules/simplify-conditions';
import { simplifyPredicates } from '../rules/simplify-predicates';
import { splitAggregateAtJoin } from '../rules/split-aggregate-at-join';
import { splitAggregateAtUnion } from '../rules/split-aggregate-at-union';
import { subqueryToGroupedJoin } from '../rules/subquery-to-grouped-join';
import { subqueryToSemiJoin } from '../rules/subquery-to-semi-join';
import { applyRule, Rewriter, sweep } from './rewriter';

const expressionRules = [foldConstants, simplifyPredicates, factorDisjunction, equalitiesToIn];

const pushingFilters = [
  pushFilterBelowProjection,
  pushFilterBelowAggregate,
  pushFilterBelowBarrier,
  pushFilterBelowSetOperation,
  pushFilterBelowSort,
  pushFilterBelowWindow,
  pushFilterIntoJoin,
  pushJoinCondition,
];

/** Always good. At each node they are tried in this order. */
const normalizing = [
  simplifyConditions,
  propagateEmpty,
  removeUnusedSort,
  mergeProjections,
  pullProjectionAboveJoin,
  outerToInnerJoin,
  subqueryToSemiJoin,
  ...pushingFilters,
  notInToAntiJoin,
  subqueryToGroupedJoin,
  lateralToJoin,
  gatherOneSidedJoin,
  removeRedundantDistinct,
  pushLimitBelowProjection,
];

/** Each adds something redundant, so it runs once and the normalizing rules then move that into place. */
const deriving = [
  limitSubqueries,
  deferConstants,
  deriveFromDisjunction,
  inferPredicates,
  narrowAggregateToKeys,
  pushLimitBelowJoin,
  pushLimitBelowUnion,
];

/** Each shapes the plan for the border between a source and the gateway, in a way that normalizing would undo. */
const finishing = [dropImpliedEquality, projectJoinKeys, pushPathsToScan];

/** For a statement that one source runs whole. Elsewhere, keys that are sent later could make these a loss. */
const forwarding = [groupBeforeJoin];

/** Each pays only sometimes, so what it gives competes with the original in the memo. */
const exploring = [splitAggregateAtJoin, splitAggregateAtUnion, sendDistinctRows];

export const rewriteRuleNames: readonly string[] = [
  ...[...expressionRules, ...normalizing, ...deriving, ...finishing, ...forwarding, ...exploring].map(
    ({ name }) => name,
  ),
  PRUNE_COLUMNS,
];

export const normalizer = (context: PlanningContext): Rewriter => new Rewriter(normalizing, expressionRules, context);

const joinsGroups = (node: Plan): boolean =>
  node.kind === 'join' && childrenOf(node).some(({ kind }) => kind === 'aggregate');

/** Sinks a filter that is added to a finished fragment, without changing the shape that its source has accepted. */
export function pushFilters(plan: Plan, context: PlanningContext): Plan {
  const push = new Rewriter([simplifyConditions, ...pushingFilters], [], context).plan;
  const pushed = push(plan);
  // A source carries a filter across its own joins well enough, except into a side that it must group first.
  return nodesOf(pushed).some(joinsGroups) ? push(sweep(pushed, [inferPredicates], context)) : pushed;
}

export function rewrite(root: Plan, context: PlanningContext): Plan {
  const columns = outputColumns(root);
  const normalize = normalizer(context).plan;
  const prune = (plan: Plan): Plan => pruneColumns(exactly(plan, columns), context);
  const derived = sweep(prune(normalize(root)), deriving, context);
  const finished = prune(sweep(normalize(derived), finishing, context));
  const isForwarded = context.support.runnerOf(finished) !== undefined;
  return callFunctionPerArguments(isForwarded ? sweep(finished, forwarding, context) : finished, context);
}

export const alternativesOf = (plan: Plan, context: PlanningContext): Plan[] =>
  exploring.flatMap((rule) => applyRule(rule, plan, context) ?? []);
