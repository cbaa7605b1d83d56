export interface Token {
  /** In upper case, so that keywords compare. */
  readonly text: string;
  readonly start: number;
  readonly end: number;
  /** For an opening bracket, the index of the token that closes it; for any other token, its own. */
  last: number;
}

const TOKEN =
  /\/\/.*|\/\*[^]*?(?:\*\/|$)|`[^`]*`(?:`[^`]*`)*|'[^'\\]*(?:\\[^][^'\\]*)*'|"[^"\\]*(?:\\[^][^"\\]*)*"|[\p{ID_Continue}\p{Sc}]+|\S/gu;

/** Just enough of Cypher's lexical structure to find patterns: no comments, and brackets paired. */
export function tokenize(text: string): Token[] {
  const tokens: Token[] = [];
  const open: Token[] = [];
  for (const { 0: word, index: start } of text.matchAll(TOKEN)) {
    if (word.startsWith('//') || word.startsWith('/*')) continue;
    const token = { text: word.toUpperCase(), start, end: start + word.length, last: tokens.length };
    if ('([{'.includes(word)) open.push(token);
    const opener = ')]}'.includes(word) ? open.pop() : undefined;
    if (opener) opener.last = tokens.length;
    tokens.push(token);
  }
  return tokens;
}

export const isName = (text: string): boolean => /^[`\p{ID_Start}_]/u.test(text);
