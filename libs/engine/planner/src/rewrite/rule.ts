import type { Call, Expr, Plan } from '@trivium/algebra';
import type { PlanningContext } from '../context';

type NodeOf<K extends Plan['kind']> = Extract<Plan, { readonly kind: K }>;

/**
 * Gives a plan with the same rows, or undefined where it has nothing to change, which is what lets rewriting end.
 * The new plan may have more columns than the old one, and have them in another order.
 */
export interface PlanRule {
  readonly name: string;
  readonly on: readonly Plan['kind'][];
  readonly apply: (plan: Plan, context: PlanningContext) => Plan | undefined;
}

/** Gives an expression with the same value, or undefined. */
export interface CallRule {
  readonly name: string;
  readonly apply: (call: Call) => Expr | undefined;
}

export function defineRule<K extends Plan['kind']>(rule: {
  readonly name: string;
  readonly on: readonly K[];
  readonly apply: (plan: NodeOf<K>, context: PlanningContext) => Plan | undefined;
}): PlanRule {
  const kinds: readonly string[] = rule.on;
  const matches = (plan: Plan): plan is NodeOf<K> => kinds.includes(plan.kind);
  return { ...rule, apply: (plan, context) => (matches(plan) ? rule.apply(plan, context) : undefined) };
}
