import { operatorNames, unknownOperator } from '@trivium/documents';
import { methodNames } from '@trivium/mql';
import { Catalog } from './catalog';
import { type Candidate, type Examiner, type Grammar, plainWords, wordAt } from './site';

/** An open bracket, and the method or the key that it follows. */
interface Opening {
  readonly bracket: string;
  readonly after: string;
  /** How many commas it holds so far. */
  position: number;
}

interface Reading {
  /** The names and string arguments of the chain so far: `db`, `getCollection`, `c`, `find`. */
  readonly chain: string[];
  readonly open: Opening[];
  readonly last: string;
}

const TOKEN = /\/\/.*|\/\*[^]*?(?:\*\/|$)|"(?:[^"\\]|\\.)*"?|'(?:[^'\\]|\\.)*'?|[\p{L}\p{N}_$]+|\S/gu;
const CHOOSERS = ['getCollection', 'getSiblingDB'];

const unquoted = (token: string): string => token.replace(/^["']|["']$/g, '');

function read(prefix: string, onFirstKey?: (name: string, start: number, open: readonly Opening[]) => void): Reading {
  let [chain, open, last, name]: [string[], Opening[], string, string] = [[], [], '', ''];
  for (const { 0: token, index } of prefix.matchAll(TOKEN)) {
    const innermost = open.at(-1);
    if (token === ';') [chain, open] = [[], []];
    else if ('([{'.includes(token))
      open.push({ bracket: token, after: token === '(' || last === ':' ? name : '', position: 0 });
    else if (')]}'.includes(token)) open.pop();
    else if (token === ',' && innermost) innermost.position++;
    else if (/^["'\p{L}\p{N}_$]/u.test(token)) {
      name = unquoted(token);
      if (last === '{') onFirstKey?.(name, index + token.indexOf(name), open);
      if (!innermost || CHOOSERS.includes(innermost.after)) chain.push(name);
    }
    last = token;
  }
  return { chain, open, last };
}

function targetOf(
  chain: readonly string[],
  current: string,
): { namespace: string; collection?: string; method?: string } {
  const links = chain[0] === 'db' ? chain.slice(1) : chain;
  const isSibling = links[0] === 'getSiblingDB';
  const [collection, method] = links
    .slice(isSibling ? 2 : 0)
    .filter((link) => link !== 'getCollection' && link !== 'explain');
  return { namespace: (isSibling ? links[1] : undefined) ?? current, collection, method };
}

/** Which operators can be a key inside these brackets. */
function operatorsIn(open: readonly Opening[]): { names: readonly string[]; takesFields: boolean } {
  const [call] = open;
  const keys = open.map(({ after }) => after).filter((key) => key.startsWith('$'));
  const [outer, inner] = open.slice(-2);
  const isOutermost = outer === open[1] && call?.after === 'aggregate';
  const isPipeline =
    outer?.bracket === '[' && (isOutermost || outer.after === 'pipeline' || open.at(-3)?.after === '$facet');
  if (isPipeline && inner?.bracket === '{') return { names: operatorNames.stages, takesFields: false };
  const isUpdate = /^(update|findOneAndUpdate)/.test(call?.after ?? '') && call?.position === 1;
  if (isUpdate && open.length === 2) return { names: operatorNames.updates, takesFields: false };
  const isFilter = !keys.includes('$expr') && (call?.after === 'aggregate' ? keys.includes('$match') : !isUpdate);
  if (isFilter) return { names: operatorNames.queries, takesFields: true };
  return {
    names: keys.at(-1) === '$group' ? operatorNames.accumulators : operatorNames.expressions,
    takesFields: true,
  };
}

const asKey = (name: string): string => (/^[\p{L}_$][\p{L}\p{N}_$]*$/u.test(name) ? name : JSON.stringify(name));

const examine: Examiner = async (text, cursor, { schemas, namespace: current }) => {
  const span = wordAt(text, cursor, /[\p{L}\p{N}_$]/u);
  const quote = /["']/.test(text.charAt(span.start - 1)) ? 1 : 0;
  const prefix = text.slice(0, span.start - quote);
  // A mark at the end shows whether the cursor is inside a comment or a longer string.
  if ([...`${prefix}\0`.matchAll(TOKEN)].at(-1)?.[0] !== '\0') return undefined;
  const { chain, open, last } = read(prefix);
  const { namespace, collection, method } = targetOf(chain, current);
  const catalog = new Catalog(schemas, quote ? (name) => name : asKey);
  const word = text.slice(span.start, span.end);
  const site = (...candidates: (readonly Candidate[])[]): ReturnType<Examiner> =>
    Promise.resolve({ span, word, candidates: candidates.flat() });

  const innermost = open.at(-1);
  if (!innermost) {
    if (last === 'use') return site(await catalog.namespaces());
    if (last !== '.') return site(chain.length === 0 ? plainWords('keyword', ['db', 'use']) : []);
    if (collection !== undefined)
      return site(plainWords('function', method === undefined ? methodNames.collection : methodNames.cursor));
    const collections = (await catalog.entities(namespace)).map((each) =>
      each.text === each.label ? each : { ...each, text: `getCollection(${each.text})` },
    );
    return site(collections, plainWords('function', [...CHOOSERS, ...methodNames.database]));
  }
  if (innermost.after === 'getSiblingDB') return site(await catalog.namespaces());
  if (innermost.after === 'getCollection' || /\b(from|coll)["']?\s*:\s*$/.test(prefix.slice(-40)))
    return site(await catalog.entities(namespace));
  const fields = collection === undefined ? [] : await catalog.fields(namespace, collection);
  if (innermost.bracket !== '{' || last === ':') {
    const isPath = word.startsWith('$');
    return site(
      quote
        ? fields.map((field) => (isPath ? { ...field, label: `$${field.label}`, text: `$${field.text}` } : field))
        : [],
    );
  }
  const { names, takesFields } = operatorsIn(open);
  return site(takesFields ? fields : [], plainWords('operator', names));
};

/** A pipeline is checked only once it is known where it will run. */
function checkStages(text: string): void {
  read(text, (name, start, open) => {
    const { stages } = operatorNames;
    if (stages.includes(name) || operatorsIn(open).names !== stages) return;
    const error = unknownOperator('pipeline stage', name, stages);
    if (error.code === 'UNKNOWN_FUNCTION') throw error.within({ span: { start, end: start + name.length } });
  });
}

export const grammar: Grammar = { examine, check: checkStages };
