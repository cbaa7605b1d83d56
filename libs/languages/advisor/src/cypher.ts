import { cypherKeywords, splitCypherScript } from '@trivium/cypher';
import type { Span } from '@trivium/errors';
import { functionNames } from '@trivium/graphs';
import { Catalog } from './catalog';
import { type Candidate, type Examiner, type Grammar, plainWords, wordAt } from './site';

const NAME = String.raw`(?:[\p{L}_][\p{L}\p{N}_]*|\x60[^\x60]*\x60)`;
const TEXT_OR_COMMENT = /\/\/.*|\/\*[^]*?(?:\*\/|$)|"(?:[^"\\]|\\.)*"?|'(?:[^'\\]|\\.)*'?/g;
/** `(variable:Label`, or the same after `[`. Either part may be missing. */
const ELEMENT = new RegExp(
  String.raw`(?<![\p{L}\p{N}_])[([]\s*(${NAME})?\s*(?::\s*(${NAME}))?|(?:MATCH|MERGE|CREATE)\(\s*(${NAME})?\s*(?::\s*(${NAME}))?`,
  'giu',
);
const ALIAS = new RegExp(String.raw`\bAS\s+(${NAME})`, 'giu');
const OWNER = new RegExp(String.raw`(${NAME})\.$`, 'u');

const quote = (name: string): string =>
  /^[\p{L}_][\p{L}\p{N}_]*$/u.test(name) ? name : `\`${name.replaceAll('`', '``')}\``;
const unquoted = (name: string | undefined): string | undefined => name?.replace(/^`|`$/g, '');

interface Element {
  readonly start: number;
  readonly variable?: string;
  readonly label?: string;
}

const elementsIn = (code: string): Element[] =>
  [...code.matchAll(ELEMENT)].map(({ 1: variable, 2: label, 3: tightVariable, 4: tightLabel, index }) => ({
    start: index,
    variable: unquoted(variable ?? tightVariable),
    label: unquoted(label ?? tightLabel),
  }));

/** The offsets of the brackets that are still open, the innermost last. */
function openBrackets(code: string): number[] {
  const open: number[] = [];
  for (const { 0: bracket, index } of code.matchAll(/[()[\]{}]/g)) {
    if ('([{'.includes(bracket)) open.push(index);
    else open.pop();
  }
  return open;
}

/** Tables and collections are labels too, and a foreign key is a relationship. */
async function labelsOf(catalog: Catalog, namespace: string, ofRelationships: boolean): Promise<Candidate[]> {
  const labels = await catalog.entities(namespace, (kind) => (kind === 'relationship') === ofRelationships);
  const tables = ofRelationships ? await catalog.entities(namespace, (kind) => kind === 'table') : [];
  const described = await Promise.all(tables.map(({ label }) => catalog.entity(namespace, label)));
  const keys = described
    .flat()
    .flatMap(({ foreignKeys }) => foreignKeys.map(({ name }) => ({ label: name, text: quote(name) })));
  return [...labels, ...keys].map((each) => ({ ...each, kind: 'label' }));
}

const examine: Examiner = async (text, cursor, context) => {
  const blank = (part: string): string => part.replace(TEXT_OR_COMMENT, (match) => ' '.repeat(match.length));
  if (!blank(`${text.slice(0, cursor)}\0`).endsWith('\0')) return undefined;
  const inner = wordAt(text, cursor, /[\p{L}\p{N}_]/u);
  const isQuoted = text.charAt(inner.start - 1) === '`';
  const span = isQuoted ? { start: inner.start - 1, end: inner.end + Number(text.charAt(inner.end) === '`') } : inner;
  const code = blank(text);
  const before = code.slice(0, span.start).trimEnd();
  const catalog = new Catalog(context.schemas, quote);
  const namespace =
    unquoted(new RegExp(String.raw`^\s*USE\s+(?:GRAPH\s+)?(${NAME})`, 'iu').exec(before)?.[1]) ?? context.namespace;

  const elements = elementsIn(code);
  const propertiesOf = async (owners: readonly Element[]): Promise<Candidate[]> =>
    (
      await Promise.all(owners.flatMap(({ label }) => (label === undefined ? [] : [catalog.fields(namespace, label)])))
    ).flat();

  async function candidates(): Promise<readonly Candidate[]> {
    const [innermost = -1, outer = -1] = openBrackets(before).reverse();
    const isInMap = code.charAt(innermost) === '{';
    if (/\bUSE(\s+GRAPH)?$/i.test(before.slice(-40))) return catalog.namespaces();
    if (/[:|&]$/.test(before) && !isInMap) return labelsOf(catalog, namespace, code.charAt(innermost) === '[');
    const owner = unquoted(OWNER.exec(before.slice(-300))?.[1]);
    if (owner !== undefined) return propertiesOf(elements.filter(({ variable }) => variable === owner));
    const holder = elements.findLast(({ start, label }) => start <= outer && label !== undefined);
    if (isInMap && holder && /[{,]$/.test(before)) return propertiesOf([holder]);
    const declared = [
      ...elementsIn(before).map(({ variable }) => variable),
      ...[...before.matchAll(ALIAS)].map(([, name]) => unquoted(name)),
    ];
    return [
      ...declared.flatMap((label) =>
        label === undefined ? [] : [{ kind: 'alias', label, text: quote(label) } as const],
      ),
      ...plainWords('function', functionNames),
      ...plainWords('keyword', cypherKeywords),
    ];
  }
  return { span, word: text.slice(inner.start, inner.end), candidates: await candidates() };
};

/** The compiler says what is wrong with a text that cannot be split. */
function split(text: string): readonly Span[] | undefined {
  try {
    const parts = splitCypherScript(text);
    return parts.length > 0 ? parts : undefined;
  } catch {
    return undefined;
  }
}

export const grammar: Grammar = { examine, split };
