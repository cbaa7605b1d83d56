import type { Plan } from '../plan';
import { walk } from '../traverse';
import { operatorTable } from './table';

/** Running it twice gives the same rows. */
export function isRepeatable(plan: Plan): boolean {
  let holds = true;
  walk(plan, {
    expr: (expr) => (holds &&= expr.kind !== 'call' || operatorTable.get(expr.operator)?.deterministic === true),
  });
  return holds;
}
