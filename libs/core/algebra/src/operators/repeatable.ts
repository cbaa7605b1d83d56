import type { Expr } from '../expr';
import type { Plan } from '../plan';
import { walk } from '../traverse';
import { operatorTable } from './table';

/** Whether this one part, leaving its operands aside, can give another value each time. */
export const isVolatileCall = (expr: Expr): boolean =>
  expr.kind === 'call' && operatorTable.get(expr.operator)?.deterministic !== true;

/** Running it twice gives the same rows. */
export function isRepeatable(plan: Plan): boolean {
  let holds = true;
  walk(plan, { expr: (expr) => (holds &&= !isVolatileCall(expr)) });
  return holds;
}
