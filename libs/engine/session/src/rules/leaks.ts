import {
  type Aggregate,
  type Expr,
  isLeakproof,
  isWrite,
  outerColumns,
  partsOf,
  type Plan,
  type Subquery,
  walk,
  type Write,
} from '@trivium/algebra';

/** Not those inside their plans. */
export function subqueriesOf(expr: Expr): Subquery[] {
  if (expr.kind === 'call') return expr.args.flatMap(subqueriesOf);
  if (expr.kind !== 'subquery') return [];
  return [expr, ...(expr.mode === 'some' ? expr.operands.flatMap(subqueriesOf) : [])];
}

export const hasSubquery = (expr: Expr): boolean => subqueriesOf(expr).length > 0;

const neverFails = ({ calls }: Aggregate): boolean =>
  calls.every(({ operator }) => ['count', 'min', 'max'].includes(operator));

function failsOnOuterRow(plan: Plan): boolean {
  if (outerColumns(plan).size === 0) return false;
  const { inputs, exprs } = partsOf(plan);
  const isSafeKind =
    plan.kind === 'aggregate' ? neverFails(plan) : ['filter', 'project', 'join', 'sort'].includes(plan.kind);
  return !isSafeKind || !exprs.every(isLeakproof) || inputs.some(failsOnOuterRow);
}

const isOneRow = (plan: Plan): boolean =>
  plan.kind === 'project' ? isOneRow(plan.input) : plan.kind === 'aggregate' && plan.keys.length === 0;

/** Whether the row that a subquery is correlated with can make it fail. */
export const dependsOnRowToFail = ({ plan, mode }: Subquery): boolean =>
  failsOnOuterRow(plan) || (mode === 'scalar' && outerColumns(plan).size > 0 && !isOneRow(plan));

/**
 * Whether a planner, by moving a part of it ahead of a policy, could make it fail on a hidden row. If not, the policy
 * needs no barrier, and costs what the same filter written by hand does.
 * @param isLast only projections, sorts and limits follow, which see no row that is not in the result
 */
export function canLeak(node: Plan | Write, isLast = true, seen = new Set<Plan>()): boolean {
  if (node.kind === 'shared') {
    const isNew = !seen.has(node.definition);
    return isNew && canLeak(node.definition, false, seen.add(node.definition));
  }
  // Each input of a transform is planned as a query of its own.
  if (node.kind === 'transform') return node.inputs.some((input) => canLeak(input, true, seen));
  const { inputs, exprs } = partsOf(node);
  const staysLast = isLast && ['project', 'sort', 'limit', 'values', 'insert'].includes(node.kind);
  const isSafe = (expr: Expr): boolean => isLeakproof(expr) || (staysLast && !hasSubquery(expr));
  const isLateral = !isWrite(node) && node.kind === 'join' && outerColumns(node.right).size > 0;
  return isLateral || !exprs.every(isSafe) || inputs.some((input) => canLeak(input, staysLast, seen));
}

/**
 * A sum can overflow, and a table function can fail on the keys that a join passes it. Neither gets ahead of a plain
 * filter, but either could get ahead of a policy's subquery, which is planned as one more join.
 */
export function canLeakBelowJoins(root: Plan | Write): boolean {
  let isFound = false;
  const canFail = (plan: Plan): boolean =>
    plan.kind === 'tableFunction' || plan.kind === 'unnest' || (plan.kind === 'aggregate' && !neverFails(plan));
  walk(root, { plan: (plan) => (isFound ||= canFail(plan)) });
  return isFound;
}
