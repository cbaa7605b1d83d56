import { type Input, outputColumns, type Plan } from '@trivium/algebra';
import { required } from '@trivium/errors';
import { minBy } from '../analysis/collections';
import { isDeterministic } from '../analysis/expressions';
import { mapChildren, parts } from '../analysis/plans';
import type { PlanningContext } from '../context';
import { pricesOf } from '../search/cost';
import type { MergeStep, Step } from '../steps';
import { keyLinksOf } from './key-links';

/** The inputs for which the plan's result is just its results for each of their rows, put together. */
export function rowByRowInputs(plan: Plan): number[] {
  if (plan.kind === 'input') return [plan.index];
  // A seeded RAND would start its sequence again for each part.
  if (!parts(plan).exprs.every(isDeterministic)) return [];
  if (plan.kind === 'filter' || plan.kind === 'project') return rowByRowInputs(plan.input);
  if (plan.kind !== 'join' || plan.type === 'full') return [];
  return [...rowByRowInputs(plan.left), ...(plan.type === 'inner' ? rowByRowInputs(plan.right) : [])];
}

function streamedOf(plan: Plan, steps: readonly Step[], mayStopEarly: boolean): MergeStep['streamed'] {
  const index = minBy(steps.keys(), (each) => -required(steps[each]).estimatedRows);
  // A join builds its hash tables again for each part, which pays only if the first parts may be the last.
  const pays = mayStopEarly || steps.length === 1;
  return index !== undefined && pays && rowByRowInputs(plan).includes(index) ? { index, mayStopEarly } : undefined;
}

/** @param stepOf gives the step that an `input` node of the plan stands for */
export function mergeStep(
  original: Plan,
  stepOf: (leaf: Input) => Step,
  mayStopEarly: boolean,
  context: PlanningContext,
): MergeStep {
  const { estimator, options } = context;
  const leaves: Input[] = [];
  const estimates = new Map<Plan, number>();
  const renumber = (node: Plan): Plan => {
    const copy = node.kind === 'input' ? { ...node, index: leaves.push(node) - 1 } : mapChildren(node, renumber);
    estimates.set(copy, estimator.rows(node));
    return copy;
  };
  const plan = renumber(original);
  const inputs = leaves.map((leaf) => {
    const step = stepOf(leaf);
    const can = step.kind === 'fragment' ? context.support.capabilitiesOf(step.fragment.source) : undefined;
    return { step, rowBytes: estimator.rowBytes(leaf), prices: pricesOf(can) };
  });
  const steps = inputs.map(({ step }) => step);
  return {
    kind: 'merge',
    columns: outputColumns(plan),
    estimatedRows: estimator.rows(original),
    plan,
    inputs,
    links: options.pushdown ? keyLinksOf(plan, steps, context) : [],
    estimates,
    streamed: streamedOf(plan, steps, mayStopEarly),
  };
}
