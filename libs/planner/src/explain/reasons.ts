import type { Plan } from '@trivium/algebra';
import { childrenOf, isClosed, mapChildren, sourcesOf } from '../analysis/plans';
import type { PlanningOptions } from '../context';
import { nodeRefusal } from '../search/support';
import { planOf } from '../staging/fragments';
import type { MergeStep } from '../steps';

/** Why a node of a merge's plan runs in the gateway. */
export function reasonFor(node: Plan, { inputs }: MergeStep, options: PlanningOptions): string {
  if (!options.pushdown) return 'pushdown is off';
  const fragmentAt = (plan: Plan): Plan | undefined => {
    const step = plan.kind === 'input' ? inputs[plan.index]?.step : undefined;
    return step?.kind === 'fragment' ? planOf(step) : undefined;
  };
  const withFragments = (plan: Plan): Plan => fragmentAt(plan) ?? mapChildren(plan, withFragments);
  const whole = withFragments(node);
  const [source, ...others] = sourcesOf(whole);
  if (others.length > 0) return `its rows come from ${[source, ...others].join(' and ')}`;
  if (source === undefined) return childrenOf(node).length > 0 ? 'its input is in the gateway' : 'it reads no table';
  const refusal = nodeRefusal(options.capabilities(source), whole);
  if (refusal) return `${source} ${refusal}`;
  if (!isClosed(whole)) return 'it reads rows of an enclosing query';
  if (!childrenOf(node).every(fragmentAt)) return 'its input is in the gateway';
  return node.kind === 'sort' ? 'the merge does not keep the order of its input' : 'less is sent this way';
}
