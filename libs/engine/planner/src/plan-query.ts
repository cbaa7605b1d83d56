import { ONE_ROW, outputColumns, type Plan, project } from '@trivium/algebra';
import { mapChildren } from './analysis/plans';
import type { PlanningContext } from './context';
import { rewrite } from './rewrite/program';
import { type Choice, Memo } from './search/memo';
import { Stager } from './staging/stager';
import { topNAttempt } from './staging/top-n-first';
import type { Statement, Step } from './steps';

/** Rewrites the plan, and chooses the order and place of its operators. */
export const optimize = (root: Plan, context: PlanningContext): Choice =>
  new Memo(context).best(rewrite(withInputsPlanned(root, context), context));

/** No rule moves anything across a transform, so each input is a query of its own, with its order and its shortcuts. */
function withInputsPlanned(plan: Plan, context: PlanningContext): Plan {
  if (plan.kind !== 'transform') return mapChildren(plan, (child) => withInputsPlanned(child, context));
  return mapChildren(plan, (input) => {
    if (input.kind === 'input' && context.planned.has(input.index)) return input;
    const step = planQuery(input, context);
    const index = context.newInputIndex();
    context.planned.set(index, step);
    context.estimator.assume(index, step.estimatedRows);
    return { kind: 'input', index, columns: outputColumns(input) };
  });
}

export function planQuery(root: Plan, context: PlanningContext): Step {
  const stage = (plan: Plan): Step => new Stager(context).stage(new Memo(context).best(plan), outputColumns(root));
  const rewritten = rewrite(withInputsPlanned(root, context), context);
  const input = stage(rewritten);
  const attempt = topNAttempt(rewritten, context);
  if (!attempt) return input;
  const { columns, estimatedRows } = input;
  return { kind: 'shortcut', columns, estimatedRows, attempt: stage(attempt.plan), count: attempt.count, input };
}

/** Plans the constants that rules have deferred so far, each after those that it defers in turn. */
export function planPrelude(context: PlanningContext): Statement['prelude'] {
  return context.deferred.splice(0).flatMap(({ parameter, expr }) => {
    const step = planQuery(project(ONE_ROW, [{ column: context.columns.create('value', expr.type), expr }]), context);
    return [...planPrelude(context), { parameter, step }];
  });
}
