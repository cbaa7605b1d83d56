import {
  asDocument,
  type Condition,
  flatten,
  isExclusion,
  isFlag,
  isWholeDocument,
  onlyField,
  parseFilter,
  referencesIn,
  variableOf,
} from '@trivium/documents';
import type { Document, Value } from '@trivium/values';

/** Stands for every field. */
const ALL = undefined;

function inExpression(expression: Value): (string | undefined)[] {
  return referencesIn(expression).flatMap((reference) => {
    if (isWholeDocument(reference)) return [ALL];
    return variableOf(reference) === undefined ? [reference.slice(1).split('.')[0]] : [];
  });
}

function inCondition(condition: Condition): (string | undefined)[] {
  if (condition.kind === 'document') return condition.operator === '$expr' ? inExpression(condition.operand) : [ALL];
  if (condition.kind === 'not') return inCondition(condition.condition);
  return 'path' in condition ? [condition.path[0]] : condition.conditions.flatMap(inCondition);
}

function inStages([stage, ...rest]: readonly Document[]): (string | undefined)[] {
  if (!stage) return [ALL];
  const [name, operand] = onlyField(stage);
  switch (name) {
    case '$skip':
    case '$limit':
      return inStages(rest);
    case '$match':
      return [...inCondition(parseFilter(asDocument(operand))), ...inStages(rest)];
    case '$sort':
      return [...[...asDocument(operand).keys()].map((path) => path.split('.')[0]), ...inStages(rest)];
    case '$project': {
      const leaves = flatten(asDocument(operand));
      return isExclusion(leaves)
        ? [ALL]
        : ['_id', ...leaves.flatMap(([path, value]) => [path[0], ...(isFlag(value) ? [] : inExpression(value))])];
    }
    case '$group':
      // These sort by fields that they name without a $.
      return [...asDocument(operand).values()].some(
        (each) => each instanceof Map && [...each.keys()].some((key) => /^\$(top|bottom)/.test(String(key))),
      )
        ? [ALL]
        : inExpression(operand);
    default:
      return [ALL];
  }
}

/** The top-level fields that a pipeline can tell from missing ones, or undefined for all. */
export function neededFields(stages: readonly Document[]): ReadonlySet<string | undefined> | undefined {
  const names = new Set(inStages(stages));
  return names.has(ALL) ? undefined : names;
}
