import type { Expr, Plan } from '@trivium/algebra';
import { isConstant, operandsOf } from '../analysis/expressions';

/** These choose which of their operands to evaluate, or need a library that only the merge loads. */
const needEngine = new Set(['case', 'coalesce', 'and', 'or', 'meta']);

/** The executor can work it out by itself, which is far quicker than a query in the merge. */
export const needsNoEngine = (expr: Expr): boolean =>
  expr.kind === 'call'
    ? isConstant(expr) && !needEngine.has(expr.operator) && operandsOf(expr).every(needsNoEngine)
    : isConstant(expr);

export function constantRowsOf(plan: Plan): readonly (readonly Expr[])[] | undefined {
  const isOneRow = plan.kind === 'project' && plan.input.kind === 'values' && plan.input.rows.length === 1;
  const rows = plan.kind === 'values' ? plan.rows : isOneRow ? [plan.items.map(({ expr }) => expr)] : undefined;
  return rows?.every((row) => row.every(needsNoEngine)) ? rows : undefined;
}
