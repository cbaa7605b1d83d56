import { changesData, holdsDigits, type Input, outputColumns, type Plan, sort } from '@trivium/algebra';
import { required } from '@trivium/errors';
import { formatType, types } from '@trivium/values';
import { isPure } from '../analysis/expressions';
import { childrenOf, isClosed, mapChildren, nodesOf, orderOf, readsOnly } from '../analysis/plans';
import type { MergeEngineTraits, PlanningContext, PlanningOptions } from '../context';
import { nodeRefusal, type Refusal } from '../search/support';
import type { FragmentStep, Step } from '../steps';
import { planOf } from './fragments';

/** Why a merge engine cannot fetch a step's rows. */
export function inputRefusal(engine: MergeEngineTraits, step: Step | undefined, options: PlanningOptions): Refusal {
  const { capabilities, reaches } = engine;
  const isFetchable =
    step?.kind === 'fragment' && step.inputs.size === 0 && !changesData(step.fragment) && reaches(step.fragment.source);
  if (!isFetchable) return 'cannot fetch rows that only this gateway has';
  // Workers that wait for an input could take every thread, and leave none to work it out.
  const { source } = step.fragment;
  if (source !== engine.source && capabilities.cluster && options.capabilities(source).cluster === capabilities.cluster)
    return `would wait for itself to read ${source}`;
  const odd = step.columns.find(
    ({ type }) => capabilities.constantKinds?.includes(type.kind) === false || !holdsDigits(capabilities, type),
  );
  return odd && `does not hold the ${formatType(odd.type)} values of "${odd.name}"`;
}

/** The gateway holds nothing for these, so they gain nothing from another machine. */
export const passesRowsOn = (node: Plan): boolean =>
  ['input', 'values', 'filter', 'project', 'limit'].includes(node.kind);

export interface StandIns {
  stepOf(leaf: Input): Step | undefined;
  standIn(step: Step): Input;
}

/** Replaces the largest pieces of a merge that its engine can run with steps of their own. */
export function delegate(root: Plan, engine: MergeEngineTraits, steps: StandIns, context: PlanningContext): Plan {
  const known = new Map<Plan, boolean>();
  function runs(node: Plan): boolean {
    const answer =
      known.get(node) ??
      (node.kind === 'input'
        ? !inputRefusal(engine, steps.stepOf(node), context.options)
        : !nodeRefusal(engine.capabilities, node) && childrenOf(node).every(runs));
    known.set(node, answer);
    return answer;
  }

  function delegated(plan: Plan): Input {
    const inputs: FragmentStep[] = [];
    function renumber(node: Plan): Plan {
      const step = node.kind === 'input' ? steps.stepOf(node) : undefined;
      if (node.kind !== 'input' || step?.kind !== 'fragment') return mapChildren(node, renumber);
      // Its own tables it reads directly. Through a gateway, its workers would wait for themselves.
      if (step.fragment.source === engine.source) return planOf(step);
      return { ...node, index: inputs.push(step) - 1 };
    }
    const partsParameter = context.newParameter(types.array(types.array(types.text))).index;
    return steps.standIn({
      kind: 'delegated',
      columns: outputColumns(plan),
      estimatedRows: context.estimator.rows(plan),
      fragment: { kind: 'relational', source: engine.source, root: renumber(plan), partsParameter },
      inputs,
      parts: required(engine.capabilities.merges).parts,
    });
  }

  function visit(plan: Plan): Plan {
    if (!runs(plan) || !isClosed(plan)) return mapChildren(plan, visit);
    const nodes = nodesOf(plan);
    if (nodes.every(passesRowsOn) || !nodes.some(({ kind }) => kind === 'input')) return plan;
    const keys = orderOf(plan);
    if (!keys || plan === root) return delegated(plan);
    // The gateway's merge does not keep the order of its input. After a limit it can sort again what is left.
    const canSortAgain = plan.kind !== 'sort' && keys.every(({ expr }) => readsOnly(expr, plan) && isPure(expr));
    return canSortAgain ? sort(delegated(plan), keys) : mapChildren(plan, visit);
  }

  return visit(root);
}
