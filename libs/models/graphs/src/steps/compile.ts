import { compileExpression, type Evaluator } from '../evaluate/expressions';
import { planMatch } from '../matching/plan';
import { hoistConditions } from '../query/hoist';
import { Needs } from '../query/needs';
import type { Expression, Query, Step } from '../query/query';
import { create, remove, update } from '../updating/clauses';
import { merge } from '../updating/merge';
import { aggregate, distinct } from './aggregate';
import type { Compiler, Operator } from './operator';
import { filter, listing, project, slice, unwind } from './rows';
import { sort } from './sort';
import { apply, subquery, union } from './subqueries';

/** How many of the steps after it a step is planned with. */
const LOOKAHEAD = 8;

class StepCompiler implements Compiler {
  constructor(readonly needs: Needs) {}

  expression(expression: Expression): Evaluator {
    return compileExpression(expression, ({ steps, result }) => subquery(steps, result, this));
  }

  steps(steps: readonly Step[]): Operator[] {
    return hoistConditions(steps).flatMap((step, index, all) =>
      this.step(step, all.slice(index + 1, index + LOOKAHEAD)),
    );
  }

  private step(step: Step, later: readonly Step[]): Operator | Operator[] {
    switch (step.kind) {
      case 'match':
        return planMatch(step, later, this);
      case 'filter':
        return filter(step.conditions, this);
      case 'unwind':
        return unwind(step.list, step.variable, this);
      case 'project':
        return project(step.items, this);
      case 'aggregate':
        return step.calls.length === 0 ? distinct(step.keys) : aggregate(step.keys, step.calls, this);
      case 'sort':
        return sort(step.keys, later[0]?.kind === 'slice' ? later[0] : {}, this);
      case 'slice':
        return slice(step, this);
      case 'apply':
        return apply(step, this);
      case 'union':
        return union(step.branches, this);
      case 'listing':
        return listing(step.of, step.variable);
      case 'create':
        return create(step.creations, this);
      case 'merge':
        return merge(step, this);
      case 'update':
        return update(step.updates, this);
      case 'delete':
        return remove(step.targets, step.detach, this);
    }
  }
}

export const compileSteps = (steps: readonly Step[], needs: Needs): Operator[] => new StepCompiler(needs).steps(steps);

export const compileQuery = (query: Query): Operator[] =>
  compileSteps(query.steps, new Needs({ ...query, steps: hoistConditions(query.steps) }));
