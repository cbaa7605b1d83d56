import type { Plan } from '@trivium/algebra';
import { isDeterministic } from '../analysis/expressions';
import { parts } from '../analysis/plans';

/** The inputs for which the plan's result is just its results for each of their rows, put together. */
export function rowByRowInputs(plan: Plan): number[] {
  if (plan.kind === 'input') return [plan.index];
  // A seeded RAND would start its sequence again for each part.
  if (!parts(plan).exprs.every(isDeterministic)) return [];
  if (plan.kind === 'filter' || plan.kind === 'project') return rowByRowInputs(plan.input);
  if (plan.kind !== 'join' || plan.type === 'full') return [];
  return [...rowByRowInputs(plan.left), ...(plan.type === 'inner' ? rowByRowInputs(plan.right) : [])];
}
