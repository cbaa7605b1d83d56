import {
  type Expr,
  isLeakproof,
  isWrite,
  outerColumns,
  partsOf,
  type Plan,
  type Subquery,
  type Write,
} from '@trivium/algebra';

/** Not those inside their plans. */
export function subqueriesOf(expr: Expr): Subquery[] {
  if (expr.kind === 'call') return expr.args.flatMap(subqueriesOf);
  if (expr.kind !== 'subquery') return [];
  return [expr, ...(expr.mode === 'some' ? expr.operands.flatMap(subqueriesOf) : [])];
}

export const hasSubquery = (expr: Expr): boolean => subqueriesOf(expr).length > 0;

const NEVER_FAILING_AGGREGATES = ['count', 'min', 'max'];

function failsOnOuterRow(plan: Plan): boolean {
  if (outerColumns(plan).size === 0) return false;
  const { inputs, exprs } = partsOf(plan);
  const isSafeKind =
    plan.kind === 'aggregate'
      ? plan.calls.every(({ operator }) => NEVER_FAILING_AGGREGATES.includes(operator))
      : ['filter', 'project', 'join', 'sort'].includes(plan.kind);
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
  const { inputs, exprs } = partsOf(node);
  const staysLast = isLast && ['project', 'sort', 'limit', 'values', 'insert'].includes(node.kind);
  const isSafe = (expr: Expr): boolean => isLeakproof(expr) || (staysLast && !hasSubquery(expr));
  const isLateral = !isWrite(node) && node.kind === 'join' && outerColumns(node.right).size > 0;
  return isLateral || !exprs.every(isSafe) || inputs.some((input) => canLeak(input, staysLast, seen));
}
