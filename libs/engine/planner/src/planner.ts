import { isWrite, type Plan, type Write } from '@trivium/algebra';
import { PlanningContext, type PlanningOptions } from './context';
import { planPrelude, planQuery } from './plan-query';
import { rewriteRuleNames } from './rewrite/program';
import { JOIN_ORDER } from './search/memo';
import { BIND_JOIN } from './staging/fragments';
import type { Statement } from './steps';
import { planWrite } from './writes/plan-write';

/** What `disabledRules` may name. No answer depends on any of them. */
export const ruleNames: readonly string[] = [...rewriteRuleNames, JOIN_ORDER, BIND_JOIN];

export function planStatement(root: Plan | Write, options: PlanningOptions): Statement {
  // Without pushdown a write would need a key, and would lose the source's locking.
  const context = new PlanningContext(root, isWrite(root) ? { ...options, pushdown: true } : options);
  const step = isWrite(root) ? planWrite(root, context) : planQuery(root, context);
  return { prelude: planPrelude(context), step };
}
