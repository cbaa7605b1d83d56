import {
  asDocument,
  asText,
  type Condition,
  flatten,
  isExclusion,
  isFlag,
  isWholeDocument,
  type Maybe,
  onlyField,
  parseFilter,
  type Path,
  referencesIn,
  sortFieldsOf,
  variableOf,
  withPlainGroups,
} from '@trivium/documents';
import type { Document, Value } from '@trivium/values';

/** Stands for every field. */
const ALL = undefined;

/** The empty path is the whole document. */
export const pathsInExpression = (expression: Maybe): Path[] =>
  referencesIn(expression).flatMap((reference) => {
    if (isWholeDocument(reference)) return [[]];
    return variableOf(reference) === undefined ? [reference.slice(1).split('.')] : [];
  });

export function pathsInCondition(condition: Condition): Path[] {
  if (condition.kind === 'document')
    return condition.operator === '$expr' ? pathsInExpression(condition.operand) : [[]];
  if (condition.kind === 'not') return pathsInCondition(condition.condition);
  return 'path' in condition ? [condition.path] : condition.conditions.flatMap(pathsInCondition);
}

/** `$top` and its kin sort by fields that they name without a $. */
export function pathsInGroup(operand: Value): Path[] {
  const accumulators = [...asDocument(operand)].filter(([name]) => name !== '_id').map(([, each]) => onlyField(each));
  const orders = accumulators.filter(([name]) => /^\$(top|bottom)/.test(name)).map(([, each]) => asDocument(each));
  const sorted = orders.flatMap((options) => sortFieldsOf(options.get('sortBy')).map(({ path }) => path));
  return [...pathsInExpression(operand), ...sorted];
}

const firstNames = (paths: readonly Path[]): (string | undefined)[] => paths.map(([name]) => name);
const inExpression = (expression: Value): (string | undefined)[] => firstNames(pathsInExpression(expression));

function inStages([stage, ...rest]: readonly Document[]): (string | undefined)[] {
  if (!stage) return [ALL];
  const [name, operand] = onlyField(stage);
  switch (name) {
    case '$skip':
    case '$limit':
    case '$sample':
    case '$unset':
    case '$unionWith':
      return inStages(rest);
    case '$match':
      return [...firstNames(pathsInCondition(parseFilter(asDocument(operand)))), ...inStages(rest)];
    case '$sort':
      return [...[...asDocument(operand).keys()].map((path) => path.split('.')[0]), ...inStages(rest)];
    case '$project': {
      const leaves = flatten(asDocument(operand));
      return isExclusion(leaves)
        ? [ALL]
        : ['_id', ...leaves.flatMap(([path, value]) => [path[0], ...(isFlag(value) ? [] : inExpression(value))])];
    }
    case '$set':
    case '$addFields':
    case '$unwind':
      return [...inExpression(operand), ...inStages(rest)];
    case '$lookup': {
      const options = asDocument(operand);
      const local = options.has('localField') ? asText(options.get('localField')).split('.', 1) : [];
      return [...local, ...inExpression(options.get('let') ?? null), ...inStages(rest)];
    }
    case '$replaceRoot':
    case '$replaceWith':
      return inExpression(operand);
    case '$group':
      return firstNames(pathsInGroup(operand));
    case '$bucket':
    case '$bucketAuto': {
      const options = asDocument(operand);
      return [
        ...inExpression(options.get('groupBy') ?? null),
        ...firstNames(pathsInGroup(options.get('output') ?? new Map())),
      ];
    }
    default:
      return [ALL];
  }
}

/** The top-level fields that a pipeline can tell from missing ones, or undefined for all. */
export function neededFields(stages: readonly Document[]): ReadonlySet<string> | undefined {
  const names = inStages(withPlainGroups(stages));
  return names.every((name) => name !== ALL) ? new Set(names) : undefined;
}
