import {
  asDocument,
  asText,
  fieldPath,
  flatten,
  isExclusion,
  isFlag,
  isTruthy,
  type Maybe,
  type Path,
} from '@trivium/documents';
import { isDocument, isList, type Value } from '@trivium/values';
import { lowerExpression } from './expressions';
import type { Site } from './site';
import { deferred, type Fields, type Term, withoutMatches, withTerm } from './term';

type Entry = readonly [Path, Value];

/** Every expression sees the document as it came in. */
function computing(start: Fields | undefined, entries: readonly Entry[], site: Site): Fields | undefined {
  const terms = entries.map(
    ([path, value]) => [path, site.stream.bindTerm(lowerExpression(value, site), path.at(-1))] as const,
  );
  return terms.reduce(
    (root, [path, term]) => root && withTerm(root, path, isRemoval(term) && path.length === 1 ? undefined : term),
    start,
  );
}

const isRemoval = (term: Term): boolean => term.kind === 'constant' && term.value === undefined;

const excluding = (paths: readonly Path[], { stream }: Site): Fields | undefined =>
  paths.reduce<Fields | undefined>((root, path) => root && withTerm(root, path, undefined), stream.root);

/** What is kept stays in the document's own order. */
function including(document: Fields, paths: readonly Path[]): Fields | undefined {
  if (document.whole && (document.missing !== false || paths.some((path) => path.length > 1))) return undefined;
  const fields = new Map<string, Term>();
  for (const [name, field] of document.fields) {
    const below = paths.filter(([first]) => first === name).map((path) => path.slice(1));
    if (below.length === 0) continue;
    const kept = below[0]?.length === 0 ? field : field.kind === 'fields' ? including(field, below) : undefined;
    if (!kept) return undefined;
    fields.set(name, kept);
  }
  const names = new Set(paths.flat());
  const whole =
    document.whole &&
    deferred([withoutMatches(document.whole, (name) => !names.has(name))], ([all]) =>
      isDocument(all) ? new Map([...all].filter(([name]) => names.has(name))) : all,
    );
  return { ...document, fields, whole };
}

function projecting(operand: Value, site: Site): Fields | undefined {
  const entries = flatten(asDocument(operand));
  const flagged = (wanted: boolean): Path[] =>
    entries.filter(([, value]) => isFlag(value) && isTruthy(value) === wanted).map(([path]) => path);
  if (isExclusion(entries)) return excluding(flagged(false), site);
  const computed = entries.filter(([, value]) => !isFlag(value));
  // A computed field inside one that exists takes that one's place in the order.
  if (computed.some(([[name = '', deeper]]) => deeper !== undefined && site.stream.root.fields.has(name)))
    return undefined;
  const id = entries.some(([[name]]) => name === '_id') ? [] : [['_id']];
  return computing(including(site.stream.root, [...id, ...flagged(true)]), computed, site);
}

function replacing(expression: Maybe, site: Site): Fields | undefined {
  const root = site.stream.bindTerm(lowerExpression(expression, site));
  return root.kind === 'fields' && root.missing === false ? root : undefined;
}

const adding = (operand: Value, site: Site): Fields | undefined =>
  computing(site.stream.root, flatten(asDocument(operand)), site);

/** The stages that give one document for each. They change the term, and leave the rows alone. */
export const reshapings: Readonly<Record<string, (operand: Value, site: Site) => Fields | undefined>> = {
  $addFields: adding,
  $set: adding,
  $project: projecting,
  $unset: (operand, site) => excluding((isList(operand) ? operand : [operand]).map(asText).map(fieldPath), site),
  $replaceRoot: (operand, site) => replacing(asDocument(operand).get('newRoot'), site),
  $replaceWith: replacing,
};
