import { required } from '@trivium/errors';
import type { Expression, Match, Step, Update, Variable } from './query';

interface Parts {
  readonly expressions: readonly Expression[];
  readonly steps?: readonly Step[];
}

export function expressionsOf(update: Update): Expression[] {
  if (update.kind === 'labels') return update.computed ? [update.target, update.computed] : [update.target];
  return update.kind === 'property' ? [update.target, update.key, update.value] : [update.target, update.value];
}

/** A step's own expressions, and the steps directly inside it. */
export function partsOf(step: Step): Parts {
  switch (step.kind) {
    case 'match': {
      const repeated = step.relationships.flatMap(({ repetition: { group, conditions = [] } = {} }) =>
        group ? [group.forward.paths, group.backward.paths] : conditions,
      );
      return { expressions: [...step.conditions, ...repeated, ...step.derived.map(({ expression }) => expression)] };
    }
    case 'filter':
      return { expressions: step.conditions };
    case 'unwind':
      return { expressions: [step.list] };
    case 'project':
      return { expressions: step.items.map(({ expression }) => expression) };
    case 'aggregate':
      return { expressions: step.calls.flatMap(({ args }) => args) };
    case 'sort':
      return { expressions: step.keys.map(({ expression }) => expression) };
    case 'slice':
      return { expressions: [step.skip, step.limit].filter((bound) => bound !== undefined) };
    case 'apply':
      return { expressions: [], steps: step.steps };
    case 'union':
      return { expressions: [], steps: step.branches.flat() };
    case 'listing':
      return { expressions: [] };
    case 'create':
      return {
        expressions: step.creations.flatMap(({ properties, computed }) =>
          computed ? [properties, computed] : [properties],
        ),
      };
    case 'merge':
      return { expressions: [...step.onCreate, ...step.onMatch].flatMap(expressionsOf), steps: [step.match] };
    case 'update':
      return { expressions: step.updates.flatMap(expressionsOf) };
    case 'delete':
      return { expressions: step.targets };
  }
}

interface Visitor {
  readonly step?: (step: Step) => void;
  readonly expression?: (expression: Expression, parent?: Expression) => void;
}

/** Visits every step and expression, parents first, those of subqueries included. */
export function walkSteps(steps: readonly Step[], visitor: Visitor): void {
  for (const step of steps) {
    visitor.step?.(step);
    const parts = partsOf(step);
    for (const expression of parts.expressions) walkExpression(expression, visitor);
    walkSteps(parts.steps ?? [], visitor);
  }
}

function walkExpression(expression: Expression, visitor: Visitor, parent?: Expression): void {
  visitor.expression?.(expression, parent);
  for (const arg of expression.args) walkExpression(arg, visitor, expression);
  if (expression.kind === 'subquery') walkSteps(expression.steps, visitor);
}

/** The first and the last node of a MATCH of one path. */
export const endsOf = ({ relationships }: Match): [Variable, Variable] => [
  required(relationships[0]).left,
  required(relationships.at(-1)).right,
];

/** The variables that a step reads other than through an expression. */
export function namedBy(step: Step): readonly Variable[] {
  if (step.kind === 'match') return step.selector ? [...step.bound, ...endsOf(step)] : step.bound;
  if (step.kind === 'aggregate') return step.keys;
  if (step.kind !== 'create' && step.kind !== 'merge') return [];
  return step.creations.flatMap((creation) => (creation.kind === 'node' ? [] : [creation.start, creation.end]));
}

/** Every variable that the expression reads, its own local ones too. */
export function variablesOf(expression: Expression): Set<Variable> {
  const variables = new Set<Variable>();
  walkExpression(expression, {
    step: (step) => namedBy(step).forEach((variable) => variables.add(variable)),
    expression: (part) => part.kind === 'variable' && variables.add(part.variable),
  });
  return variables;
}

export function contains(expression: Expression, test: (part: Expression) => boolean): boolean {
  return test(expression) || expression.args.some((arg) => contains(arg, test));
}

export const hasSubquery = (expression: Expression): boolean => contains(expression, ({ kind }) => kind === 'subquery');

const writeKinds: ReadonlySet<string> = new Set<Step['kind']>(['create', 'merge', 'update', 'delete']);

/** The steps that change the graph, at any depth. */
export const writesIn = (steps: readonly Step[]): Step[] =>
  steps.flatMap((step) => (writeKinds.has(step.kind) ? [step] : writesIn(partsOf(step).steps ?? [])));
