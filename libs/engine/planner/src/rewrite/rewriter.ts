import type { Expr, Plan } from '@trivium/algebra';
import { withOperands } from '../analysis/expressions';
import { mapChildren, mapExpressions } from '../analysis/plans';
import type { PlanningContext } from '../context';
import type { CallRule, PlanRule } from './rule';

/** Runs a set of rules until none of them changes anything. What has settled is not looked at again. */
export class Rewriter {
  private readonly settled = new WeakSet<Plan | Expr>();
  private readonly planRules = new Map<Plan['kind'], PlanRule[]>();
  private readonly callRules: readonly CallRule[];

  constructor(
    planRules: readonly PlanRule[],
    callRules: readonly CallRule[],
    private readonly context: PlanningContext,
  ) {
    this.callRules = callRules;
    for (const rule of planRules) {
      for (const kind of rule.on) this.planRules.set(kind, [...(this.planRules.get(kind) ?? []), rule]);
    }
  }

  /** Parents go first, so that a filter sinks all the way in one descent. */
  readonly plan = (original: Plan): Plan => {
    let plan = original;
    while (!this.settled.has(plan)) {
      this.context.options.checkpoint?.();
      const simplified = mapExpressions(plan, this.expr);
      const next =
        this.firstChange(this.planRules.get(plan.kind) ?? [], simplified) ?? mapChildren(simplified, this.plan);
      if (next === simplified) this.settled.add(next);
      plan = next;
    }
    return plan;
  };

  readonly expr = (original: Expr): Expr => {
    if (original.kind !== 'call' && original.kind !== 'subquery') return original;
    if (this.settled.has(original)) return original;
    const expr = withOperands(original, this.expr);
    const changed = expr.kind === 'call' ? this.firstChange(this.callRules, expr) : undefined;
    if (changed) return this.expr(changed);
    this.settled.add(expr);
    return expr;
  };

  private firstChange<From, To>(rules: readonly Rule<From, To>[], node: From): To | undefined {
    for (const rule of rules) {
      const changed = applyRule(rule, node, this.context);
      if (changed) return changed;
    }
    return undefined;
  }
}

/** What plan rules and call rules have in common. */
interface Rule<From, To> {
  readonly name: string;
  readonly apply: (node: From, context: PlanningContext) => To | undefined;
}

export const applyRule = <From, To>(rule: Rule<From, To>, node: From, context: PlanningContext): To | undefined =>
  context.isEnabled(rule.name) ? rule.apply(node, context) : undefined;

/** Applies each rule once to each node, children first. It is for rules that add what another would take away. */
export function sweep(plan: Plan, rules: readonly PlanRule[], context: PlanningContext): Plan {
  const rebuilt = mapChildren(plan, (child) => sweep(child, rules, context));
  return rules.reduce((node, rule) => applyRule(rule, node, context) ?? node, rebuilt);
}
