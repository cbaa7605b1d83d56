import type { Assignment, Expression, PatternRelationship, Query, Variable } from './query';
import { namedBy, variablesOf, walkSteps, writesIn } from './walk';

/** The properties to fetch with an element; its id and its labels or type always come. */
export type Need = readonly string[] | 'all';

const identityFunctions = new Set([
  'id',
  'elementid',
  'labels',
  'type',
  'hasLabel',
  'hasAllLabels',
  'hasAnyLabel',
  'IS NULL',
  'length',
  'size',
]);

const readsIdentityOnly = (parent: Expression | undefined): boolean =>
  parent?.kind === 'comparison' || (parent?.kind === 'call' && identityFunctions.has(parent.name));

/** How much of each variable a statement reads. */
export class Needs {
  private readonly keys = new Map<Variable, Set<string>>();
  private readonly whole = new Set<Variable>();
  /** A statement that writes keeps one object for each element, which must therefore be complete. */
  private readonly writes: boolean;

  constructor({ steps, results = [] }: Query) {
    this.writes = writesIn(steps).length > 0;
    const derived = new Map<Expression | undefined, Assignment>();
    const mayBeEmpty: PatternRelationship[] = [];
    const counted = new Set<Expression | undefined>();
    for (const variable of results) this.add(variable, 'all');
    walkSteps(steps, {
      step: (step) => {
        for (const variable of namedBy(step)) this.add(variable, []);
        if (step.kind === 'match') for (const item of step.derived) derived.set(item.expression, item);
        if (step.kind === 'match')
          mayBeEmpty.push(...step.relationships.filter(({ repetition }) => repetition?.min === 0));
        // A quantified path takes its nodes whole, and its first one from outside.
        for (const { left, right, repetition } of step.kind === 'match' ? step.relationships : [])
          if (repetition?.group) for (const end of [left, right]) this.add(end, 'all');
        if (step.kind === 'aggregate')
          for (const { name, args } of step.calls) if (name === 'count') counted.add(args[0]);
      },
      expression: (expression, parent) => {
        if (expression.kind === 'subquery') this.add(expression.result, 'all');
        if (expression.kind !== 'variable' || derived.has(parent)) return;
        if (parent?.kind === 'property') this.add(expression.variable, [parent.key]);
        else this.add(expression.variable, counted.has(expression) || readsIdentityOnly(parent) ? [] : 'all');
      },
    });
    for (const { variable, expression } of derived.values()) {
      const need = this.of(variable);
      if (need) for (const part of variablesOf(expression)) this.add(part, need);
    }
    // A path of no length gives the node at one end to the other, and so on along a chain of them.
    const ends = mayBeEmpty.flatMap(({ left, right }) => [left, right]);
    const shared = this.ofAll(ends);
    for (const end of ends) this.add(end, shared);
  }

  /** Undefined for a variable that nothing reads. */
  of(variable: Variable): Need | undefined {
    return this.keys.has(variable) ? this.ofAll([variable]) : undefined;
  }

  /** The properties that the statement names. */
  keysOf(variable: Variable): string[] {
    return [...(this.keys.get(variable) ?? [])];
  }

  /** What to fetch for an element that may stand for any of the variables. */
  ofAll(variables: readonly Variable[]): Need {
    if (this.writes || variables.some((variable) => this.whole.has(variable))) return 'all';
    return [...new Set(variables.flatMap((variable) => this.keysOf(variable)))];
  }

  private add(variable: Variable, need: Need): void {
    const keys = this.keys.get(variable) ?? new Set();
    this.keys.set(variable, keys);
    if (need === 'all') this.whole.add(variable);
    else for (const key of need) keys.add(key);
  }
}
