import { type Expr, partsOf, type Plan } from '@trivium/algebra';
import { TriviumError } from '@trivium/errors';

/** DuckDB takes twice as long to plan each further level, and cannot be interrupted while it plans. */
const MAX_SUBQUERY_DEPTH = 16;

export function checkNesting(plan: Plan, depth = 0): void {
  if (depth > MAX_SUBQUERY_DEPTH) {
    throw new TriviumError(
      'LIMIT_EXCEEDED',
      `The gateway cannot merge subqueries nested more than ${MAX_SUBQUERY_DEPTH} deep.`,
    );
  }
  const visit = (expr: Expr): void => {
    if (expr.kind === 'call') expr.args.forEach(visit);
    if (expr.kind !== 'subquery') return;
    if (expr.mode === 'some') expr.operands.forEach(visit);
    checkNesting(expr.plan, depth + 1);
  };
  const { inputs, exprs } = partsOf(plan);
  exprs.forEach(visit);
  for (const input of inputs) checkNesting(input, depth);
}
