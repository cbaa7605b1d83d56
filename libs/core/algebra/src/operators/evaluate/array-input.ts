import { TriviumError } from '@trivium/errors';

export type TextArray = readonly (string | null | TextArray)[];

const MAX_DIMENSIONS = 6;
const token = /\s*(?:([{},])|"((?:[^"\\]|\\.)*)"|((?:[^{},"\\]|\\.)+))/gsy;

const unescaped = (text: string): string => text.replace(/\\(.)/gs, '$1');

/** Reads PostgreSQL's `{1,NULL,"a b"}`, which may nest. */
export function parseArray(text: string): TextArray {
  const tokens = [...text.matchAll(token)];
  const invalid = (): TriviumError => new TriviumError('INVALID_VALUE', `"${text.slice(0, 80)}" is not a valid array.`);
  let next = 0;
  const accept = (symbol: string): boolean => {
    const isThere = tokens[next]?.[1] === symbol;
    if (isThere) next++;
    return isThere;
  };
  const element = (depth: number): TextArray[number] => {
    if (depth < MAX_DIMENSIONS && accept('{')) return elements(depth + 1);
    const [, , quoted, bare] = tokens[next++] ?? [];
    if (quoted !== undefined) return unescaped(quoted);
    const trimmed = bare?.trimEnd();
    if (!trimmed) throw invalid();
    return /^null$/i.test(trimmed) ? null : unescaped(trimmed);
  };
  const elements = (depth: number): TextArray => {
    if (accept('}')) return [];
    const items = [element(depth)];
    while (accept(',')) items.push(element(depth));
    if (!accept('}')) throw invalid();
    return items;
  };
  const array = accept('{') ? elements(1) : undefined;
  const last = tokens[next - 1];
  if (!array || !last || last.index + last[0].length !== text.length) throw invalid();
  return array;
}
