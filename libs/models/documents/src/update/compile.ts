import { BSONRegExp, type Document, isDocument, isList, type Value } from '@trivium/values';
import type { Environment } from '../environment';
import { blame, invalid, lookUp, malformed, within } from '../errors';
import { type Condition, conjunctsOf, parseFilter } from '../match/condition';
import { compileCondition, type Matcher } from '../match/matcher';
import { reshapingStages } from '../stages/reshaping';
import { asDocument, asDocuments, asText, isOperatorDocument, onlyField } from '../values/expect';
import { nestedField, type Path, splitPath } from '../values/paths';
import type { Maybe } from '../values/types';
import { modifiers } from './modifiers';
import { arrayFilterName, type Leaf, type Target, UpdateTree } from './update-tree';

/** @param position where the filter matched in an array */
export type Update = (document: Document, isInsert: boolean, position?: number) => Document;

export const isReplacement = (update: Maybe): boolean => isDocument(update) && !isOperatorDocument(update);

/** From a document of operators, a pipeline or a replacement. */
export function compileUpdate(update: Maybe, arrayFilters: Maybe, environment: Environment): Update {
  if (isOperatorDocument(update)) return compileOperators(asDocument(update), arrayFilters, environment);
  if (asDocuments(arrayFilters ?? []).length > 0) throw malformed('arrayFilters need an update with operators.');
  const steps = isList(update)
    ? update.map(onlyField).map(([name, operand]) => {
        const compile = lookUp('stage for an update', reshapingStages, name);
        return within(name, () => compile(operand, environment));
      })
    : [(): Document => asDocument(update)];
  return (document) => {
    const [id, result] = [document.get('_id'), steps.reduce((each, step) => step(each), document)];
    const dollar = isList(update) ? undefined : [...result].find((field) => isOperatorDocument(new Map([field])));
    if (dollar) throw malformed(`A replacement may not have the field "${dollar[0]}" at its top.`);
    return id === undefined ? result : new Map([['_id', id], ...result]);
  };
}

function updatePath(text: string): Path {
  const path = splitPath(text);
  if (path.includes('')) throw malformed(`The path "${text}" has an empty field name.`);
  if (path[0]?.startsWith('$')) throw malformed(`The path "${text}" may not start with $.`);
  if (path.filter((name) => name === '$').length > 1) throw malformed(`The path "${text}" uses $ more than once.`);
  return path;
}

function renaming(from: Path, to: Path): [Path, Leaf][] {
  if ([...from, ...to].some((name) => name === '$' || arrayFilterName(name) !== undefined)) {
    throw malformed('A path may not hold a positional operator.');
  }
  const crossesArray = (document: Document, path: Path): boolean =>
    path.some((_, length) => isList(nestedField(document, path.slice(0, length))));
  const moved = ({ original }: Target): Maybe => {
    const document = asDocument(original);
    const value = nestedField(document, from);
    const isBlocked = from.some((_, length) => {
      const holder = nestedField(document, from.slice(0, length));
      return holder !== undefined && !isDocument(holder);
    });
    if (isBlocked || (value !== undefined && crossesArray(document, to))) {
      throw blame('$rename', invalid(`"${from.join('.')}" and "${to.join('.')}" may only lead through documents.`));
    }
    return value;
  };
  return [
    [from, () => undefined],
    [to, (current, target) => (moved(target) === undefined ? current : moved(target))],
  ];
}

function leavesOf(operator: string, field: string, operand: Value, environment: Environment): [Path, Leaf][] {
  if (operator === '$rename') return renaming(updatePath(field), updatePath(asText(operand)));
  const modify = lookUp('update operator', modifiers, operator)(operand, environment);
  return [
    [
      updatePath(field),
      (current, { isInsert }) => within(`${operator} on "${field}"`, () => modify(current, isInsert)),
    ],
  ];
}

function compileOperators(update: Document, arrayFilters: Maybe, environment: Environment): Update {
  const leaves = [...update].flatMap(([operator, fields]) => {
    if (operator !== '$rename') lookUp('update operator', modifiers, operator);
    return within(operator, () =>
      [...asDocument(fields)].flatMap(([field, operand]) => leavesOf(operator, field, operand, environment)),
    );
  });
  const tree = new UpdateTree();
  for (const [path, leaf] of leaves) tree.add(path, leaf);
  const used = new Set(leaves.flatMap(([path]) => path.flatMap((part) => arrayFilterName(part) || [])));
  const filters = compileArrayFilters(arrayFilters, used, environment);
  const selects = (name: string, element: Value): boolean => filters.get(name)?.(new Map([[name, element]])) ?? false;
  return (original, isInsert, position) =>
    asDocument(UpdateTree.apply([tree], original, { original, isInsert, position, selects }, []));
}

function topNames(condition: Condition): string[] {
  if (condition.kind === 'document') throw malformed(`An array filter may not use ${condition.operator}.`);
  if (condition.kind === 'not') return topNames(condition.condition);
  return 'path' in condition ? condition.path.slice(0, 1) : condition.conditions.flatMap(topNames);
}

function compileArrayFilters(
  arrayFilters: Maybe,
  used: ReadonlySet<string>,
  environment: Environment,
): Map<string, Matcher> {
  const filters = new Map<string, Matcher>();
  for (const condition of asDocuments(arrayFilters ?? []).map(parseFilter)) {
    const [name = '', second] = new Set(topNames(condition));
    if (second !== undefined || !/^[a-z][a-zA-Z\d]*$/.test(name) || filters.has(name)) {
      throw malformed('Each array filter needs one identifier of its own, which starts with a small letter.');
    }
    if (!used.has(name)) throw malformed(`The array filter for "${name}" is not used in the update.`);
    filters.set(name, compileCondition(condition, environment));
  }
  const unknown = [...used].find((name) => !filters.has(name));
  if (unknown !== undefined) throw malformed(`No array filter was found for the identifier "${unknown}".`);
  return filters;
}

/** What an upsert starts from: the fields that its filter sets equal to something. */
export function seedOf(filter: Document, isIdOnly: boolean): Document {
  const tree = new UpdateTree();
  for (const condition of conjunctsOf(parseFilter(filter))) {
    if (condition.kind !== 'field' || (isIdOnly && condition.path[0] !== '_id')) continue;
    const { path, operator, operand } = condition;
    const isSingle =
      operator === '$in' && isList(operand) && operand.length === 1 && !(operand[0] instanceof BSONRegExp);
    if (operator === '$eq' || isSingle) tree.add(path, () => (isSingle ? operand[0] : operand));
  }
  const target = { original: null, isInsert: true, position: undefined, selects: () => false };
  return asDocument(UpdateTree.apply([tree], new Map(), target, []));
}
