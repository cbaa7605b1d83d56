import type { Expression, Match, Step, Variable } from './query';
import { contains, endsOf, variablesOf } from './walk';

const harmlessCalls = new Set(['IN', 'IS NULL', 'NOT', 'STARTS WITH', 'ENDS WITH', 'CONTAINS', 'id', 'elementid']);
const harmlessKinds = new Set<Expression['kind']>([
  'constant',
  'parameter',
  'variable',
  'property',
  'list',
  'and',
  'or',
  'comparison',
]);

/** Rows that a later step would have dropped cannot make it fail. */
const isHarmless = (condition: Expression): boolean =>
  !contains(condition, (part) => !(part.kind === 'call' ? harmlessCalls.has(part.name) : harmlessKinds.has(part.kind)));

export function substitute(expression: Expression, definitions: ReadonlyMap<Variable, Expression>): Expression {
  if (expression.kind === 'variable') return definitions.get(expression.variable) ?? expression;
  return { ...expression, args: expression.args.map((arg) => substitute(arg, definitions)) };
}

export const declaredBy = ({ nodes, relationships, derived, bound }: Match): Variable[] =>
  [...nodes, ...relationships, ...derived]
    .map(({ variable }) => variable)
    .filter((variable) => !bound.includes(variable));

const MAX_DISTANCE = 16;

/** Adds the condition to the MATCH that sets the last of its variables, if only steps that it commutes with lie between. */
function hoist(steps: Step[], original: Expression): boolean {
  let condition = original;
  for (let index = steps.length - 1; index >= Math.max(0, steps.length - MAX_DISTANCE); index--) {
    const step = steps[index];
    if (!step || !isHarmless(condition)) return false;
    const used = variablesOf(condition);
    if (step.kind === 'match' && declaredBy(step).some((variable) => used.has(variable))) {
      // A selector chooses among the paths between two nodes, so only a condition on those can come before it.
      if (step.selector && declaredBy(step).some((variable) => used.has(variable) && !endsOf(step).includes(variable)))
        return false;
      steps[index] = { ...step, conditions: [...step.conditions, condition] };
      return true;
    }
    if (step.kind === 'project') {
      const aliases = step.items.filter(({ expression }) => expression.args.every((arg) => arg.kind === 'variable'));
      if (step.items.some((item) => used.has(item.variable) && !aliases.includes(item))) return false;
      condition = substitute(condition, new Map(aliases.map(({ variable, expression }) => [variable, expression])));
    } else if (!commutes(step, used)) return false;
  }
  return false;
}

function commutes(step: Step, used: ReadonlySet<Variable>): boolean {
  if (step.kind === 'unwind') return !used.has(step.variable);
  if (step.kind === 'aggregate') return [...used].every((variable) => step.keys.includes(variable));
  if (step.kind === 'apply' && step.mode === 'optional')
    return step.steps.every((inner) => inner.kind === 'match' && commutes(inner, used));
  if (step.kind === 'match') return !declaredBy(step).some((variable) => used.has(variable));
  return step.kind === 'filter' || step.kind === 'sort';
}

/**
 * Moves conditions up to the pattern that they are about, where a source can use them.
 *
 *   MATCH (a)-->(b) WITH a.id AS id, count(b) AS n WHERE id = 7   =>   MATCH (a)-->(b) WHERE a.id = 7 WITH ...
 */
export function hoistConditions(steps: readonly Step[]): Step[] {
  const result: Step[] = [];
  for (const step of steps) {
    if (step.kind !== 'filter' && step.kind !== 'match') result.push(step);
    else {
      const own = step.kind === 'match' ? declaredBy(step) : [];
      const isOwn = (condition: Expression): boolean => own.some((variable) => variablesOf(condition).has(variable));
      const conditions = step.conditions.filter((condition) => isOwn(condition) || !hoist(result, condition));
      if (step.kind === 'match' || conditions.length > 0) result.push({ ...step, conditions });
    }
  }
  return result;
}
