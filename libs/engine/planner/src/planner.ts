import { isWrite, lockedScans, type Plan, type Write } from '@trivium/algebra';
import { PlanningContext, type PlanningOptions } from './context';
import { planPrelude, planQuery } from './plan-query';
import { withoutCollations } from './rewrite/collations';
import { rewriteRuleNames } from './rewrite/program';
import { JOIN_ORDER } from './search/memo';
import { BIND_JOIN } from './staging/fragments';
import { TOP_N_FIRST } from './staging/top-n-first';
import type { Statement } from './steps';
import { planLocks } from './writes/locking-reads';
import { planWrite } from './writes/plan-write';

/** What `disabledRules` may name. No answer depends on any of them. */
export const ruleNames: readonly string[] = [...rewriteRuleNames, JOIN_ORDER, BIND_JOIN, TOP_N_FIRST];

export function planStatement(root: Plan | Write, options: PlanningOptions): Statement {
  // Without pushdown a write would need a key, and would lose the source's locking. FOR UPDATE would lock every row.
  const needsPushdown = isWrite(root) || lockedScans(root).length > 0;
  const context = new PlanningContext(root, needsPushdown ? { ...options, pushdown: true } : options);
  const { locks, rest } = planLocks(withoutCollations(root, context.columns), context);
  const step = isWrite(rest) ? planWrite(rest, context) : planQuery(rest, context);
  return { prelude: [...planPrelude(context), ...locks], step };
}
