import type { ScriptPart } from '@trivium/contracts';
import { toTriviumError } from '@trivium/errors';
import type { IToken } from 'chevrotain';
import { unquoteName } from './literals';
import { liftLongLists } from './long-lists';
import { spanOf, token, tokenize } from './tokens';

/** The graph that a statement names, if it is only `USE [GRAPH] name`. */
function usedGraph([first, ...others]: readonly IToken[]): string | undefined {
  const [name, ...rest] = others[0]?.tokenType === token('GRAPH') && others.length > 1 ? others.slice(1) : others;
  return first?.tokenType === token('USE') && name && rest.length === 0 ? unquoteName(name.image) : undefined;
}

function tokensOf(text: string): readonly IToken[] {
  try {
    return tokenize(liftLongLists(text).text, Infinity).tokens;
  } catch (error) {
    throw toTriviumError(error).locatedIn(text);
  }
}

/** The statements of a script; none if the text is just one. A `USE` among them holds for the rest of the script. */
export function splitCypherScript(text: string): ScriptPart[] {
  if (!/;\s*[^\s;]/.test(text)) return [];
  const statements: IToken[][] = [[]];
  for (const each of tokensOf(text)) {
    if (each.tokenType === token(';')) statements.push([]);
    else statements.at(-1)?.push(each);
  }
  let namespace: string | undefined;
  return statements.flatMap((tokens) => {
    const [first, last, used] = [tokens[0], tokens.at(-1), usedGraph(tokens)];
    namespace = used ?? namespace;
    return first && last && used === undefined ? [{ start: first.startOffset, end: spanOf(last).end, namespace }] : [];
  });
}
