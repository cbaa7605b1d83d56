import type { Plan } from '@trivium/algebra';
import { required } from '@trivium/errors';
import { childrenOf, isClosed, mapChildren, nodesOf, sourcesOf } from '../analysis/plans';
import type { MergeEngineTraits, PlanningOptions } from '../context';
import { pricesOf } from '../search/cost';
import { nodeRefusal, type Refusal } from '../search/support';
import { inputRefusal, passesRowsOn } from '../staging/delegation';
import { planOf } from '../staging/fragments';
import type { MergeStep, Step } from '../steps';

/** What a step computes, as one plan over the sources' tables. */
function planOfStep(step: Step): Plan {
  if (step.kind === 'fragment') return planOf(step);
  if (step.kind === 'calls') return planOfStep(step.call);
  if (step.kind === 'merge') return withInputs(step.plan, step);
  return step.kind === 'pick' || step.kind === 'limit' || step.kind === 'shortcut'
    ? planOfStep(step.input)
    : { kind: 'values', columns: step.columns, rows: [] };
}

const withInputs = (plan: Plan, merge: MergeStep): Plan =>
  plan.kind === 'input'
    ? planOfStep(required(merge.inputs[plan.index]).step)
    : mapChildren(plan, (child) => withInputs(child, merge));

/** Where nothing is said of a node, what is said of one below it holds. */
function engineRefusal(node: Plan, merge: MergeStep, engine: MergeEngineTraits, options: PlanningOptions): Refusal {
  const steps = childrenOf(node).flatMap((child) =>
    child.kind === 'input' ? (merge.inputs[child.index]?.step ?? []) : [],
  );
  const refusals = steps.filter(({ kind }) => kind !== 'delegated').map((step) => inputRefusal(engine, step, options));
  const refusal = nodeRefusal(engine.capabilities, node) ?? refusals.find(Boolean);
  return (
    refusal ?? (nodesOf(merge.plan).every(passesRowsOn) ? 'is not needed for rows that only pass through' : undefined)
  );
}

/** Why a node of a merge's plan runs in the gateway. */
export function reasonFor(node: Plan, merge: MergeStep, options: PlanningOptions): string {
  const { mergeEngine } = options;
  const reason = reasonAgainstSources(node, merge, options);
  const refusal = mergeEngine && engineRefusal(node, merge, mergeEngine, options);
  return refusal ? `${reason}; the merge engine ${mergeEngine.source} ${refusal}` : reason;
}

function reasonAgainstSources(node: Plan, merge: MergeStep, options: PlanningOptions): string {
  if (!options.pushdown) return 'pushdown is off';
  const whole = withInputs(node, merge);
  const [source, ...others] = sourcesOf(whole);
  if (others.length > 0) return `its rows come from ${[source, ...others].join(' and ')}`;
  if (source === undefined) return childrenOf(node).length > 0 ? 'its input is in the gateway' : 'it reads no table';
  const refusal = nodeRefusal(options.capabilities(source), whole);
  if (refusal) return `${source} ${refusal}`;
  if (!isClosed(whole)) return 'it reads rows of an enclosing query';
  const isFragment = (child: Plan): boolean =>
    child.kind === 'input' && merge.inputs[child.index]?.step.kind === 'fragment';
  if (!childrenOf(node).every(isFragment)) return 'its input is in the gateway';
  if (node.kind === 'aggregate' && pricesOf(options.capabilities(source)).valueMade > 0)
    return `${source} sends these rows sooner than it groups them`;
  return node.kind === 'sort' ? 'the merge does not keep the order of its input' : 'less is sent this way';
}
