import { isVolatile } from '../functions/table';
import type { Match, PatternRelationship, Step } from './query';
import { partsOf, walkSteps } from './walk';

/** Whether one relationship could stand in both places, which a match does not allow. */
export const mayCoincide = ({ types }: PatternRelationship, other: PatternRelationship): boolean =>
  types.length === 0 || other.types.length === 0 || types.some((type) => other.types.includes(type));

export const isApart = (relationship: PatternRelationship, { relationships }: Match): boolean =>
  relationships.every((other) => other === relationship || !mayCoincide(other, relationship));

/** Whether the steps could tell a row that comes twice from one that comes once. */
export function countRepeats(steps: readonly Step[]): boolean {
  for (const step of steps) {
    if (partsOf(step).expressions.some(isVolatile)) return true;
    if (step.kind === 'aggregate')
      return step.calls.some(({ name, distinct }) => !distinct && name !== 'min' && name !== 'max');
    if (step.kind !== 'match' && step.kind !== 'filter' && step.kind !== 'project') return true;
  }
  return true;
}

/** The matches with a repetition, at any depth, whose rows are wanted only once each. */
export function matchesWantedOnce(steps: readonly Step[]): Set<Match> {
  const lists = [steps];
  walkSteps(steps, {
    step: (step) => lists.push(...(step.kind === 'union' ? step.branches : step.kind === 'apply' ? [step.steps] : [])),
    expression: (expression) => expression.kind === 'subquery' && lists.push(expression.steps),
  });
  const found = new Set<Match>();
  for (const list of lists) {
    for (const [index, step] of list.entries()) {
      const repeats = step.kind === 'match' && step.relationships.some(({ repetition }) => repetition);
      if (repeats && !countRepeats(list.slice(index))) found.add(step);
    }
  }
  return found;
}
