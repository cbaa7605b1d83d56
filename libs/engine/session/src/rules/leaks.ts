import {
  type Expr,
  isLeakproof,
  isWrite,
  outerColumns,
  partsOf,
  type Plan,
  walkExpr,
  type Write,
} from '@trivium/algebra';

export function hasSubquery(expr: Expr, test: (plan: Plan) => boolean = () => true): boolean {
  let found = false;
  walkExpr(expr, { expr: (part) => (found ||= part.kind === 'subquery' && test(part.plan)) });
  return found;
}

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
