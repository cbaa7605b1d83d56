import type { Value } from '@trivium/values';
import type { Expr } from './expr';
import type { Plan } from './plan';
import { mapOperands, mapPlan } from './traverse';

const COMPARISONS = new Set([
  ...['=', '<>', '<', '<=', '>', '>=', 'in', 'in_array', 'starts_with', 'ends_with', 'position'],
  ...['?|', 'jsonb_is', 'jsonb_in', 'jsonb_between', 'jsonb_has_between'],
]);

export interface Parameterized {
  readonly plan: Plan;
  readonly parameters: readonly Value[];
}

/** Makes parameters of the constants that a plan compares with. It must have none of its own. */
export function parameterize(root: Plan): Parameterized {
  const parameters: Value[] = [];
  const operand = (arg: Expr): Expr =>
    arg.kind === 'literal' && arg.value !== null
      ? { kind: 'parameter', index: parameters.push(arg.value) - 1, type: arg.type }
      : expr(arg);
  const expr = (node: Expr): Expr =>
    mapOperands(node, node.kind === 'call' && COMPARISONS.has(node.operator) ? operand : expr, plan);
  const plan = (node: Plan): Plan => mapPlan(node, plan, expr);
  return { plan: plan(root), parameters };
}
