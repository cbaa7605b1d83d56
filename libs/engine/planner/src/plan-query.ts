import { ONE_ROW, outputColumns, type Plan, project } from '@trivium/algebra';
import type { PlanningContext } from './context';
import { rewrite } from './rewrite/program';
import { type Choice, Memo } from './search/memo';
import { Stager } from './staging/stager';
import type { Statement, Step } from './steps';

/** Rewrites the plan, and chooses the order and place of its operators. */
export const optimize = (root: Plan, context: PlanningContext): Choice =>
  new Memo(context).best(rewrite(root, context));

export const planQuery = (root: Plan, context: PlanningContext): Step =>
  new Stager(context).stage(optimize(root, context), outputColumns(root));

/** Plans the constants that rules have deferred so far, each after those that it defers in turn. */
export function planPrelude(context: PlanningContext): Statement['prelude'] {
  return context.deferred.splice(0).flatMap(({ parameter, expr }) => {
    const step = planQuery(project(ONE_ROW, [{ column: context.columns.create('value', expr.type), expr }]), context);
    return [...planPrelude(context), { parameter, step }];
  });
}
