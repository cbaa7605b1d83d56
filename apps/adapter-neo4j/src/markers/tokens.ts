export interface Token {
  /** In upper case, so that keywords compare. */
  readonly text: string;
  readonly start: number;
  readonly end: number;
  /** For an opening bracket, the index of the token that closes it; for any other token, its own. */
  last: number;
}

const ESCAPE_SURPLUS = '\\u0000'.length - 1;

const TOKEN =
  /\/\/.*|\/\*[^]*?(?:\*\/|$)|`[^`]*`(?:`[^`]*`)*|'[^'\\]*(?:\\[^][^'\\]*)*'|"[^"\\]*(?:\\[^][^"\\]*)*"|[\p{ID_Continue}\p{Sc}]+|\S/gu;

/** Neo4j expands `\uXXXX` everywhere before it reads a statement. `offsets` leads from the result back to the source. */
function expandEscapes(source: string): { text: string; offsets: (index: number) => number } {
  const escapes: number[] = [];
  const text = source.replace(/\\\\|\\u([\da-fA-F]{4})/g, (pair, code: string | undefined, at: number) => {
    if (code === undefined) return pair;
    escapes.push(at - escapes.length * ESCAPE_SURPLUS);
    return String.fromCharCode(Number.parseInt(code, 16));
  });
  // Tokens are asked for in order, so each escape is passed once.
  let passed = 0;
  const offsets = (index: number): number => {
    while ((escapes[passed] ?? Infinity) < index) passed++;
    return index + passed * ESCAPE_SURPLUS;
  };
  return { text, offsets };
}

/** Just enough of Cypher's lexical structure to find patterns: no comments, and brackets paired. */
export function tokenize(source: string): Token[] {
  const { text, offsets } = expandEscapes(source);
  const tokens: Token[] = [];
  const open: Token[] = [];
  for (const { 0: word, index: start } of text.matchAll(TOKEN)) {
    if (word.startsWith('//') || word.startsWith('/*')) continue;
    const token = {
      text: word.toUpperCase(),
      start: offsets(start),
      end: offsets(start + word.length),
      last: tokens.length,
    };
    if ('([{'.includes(word)) open.push(token);
    const opener = ')]}'.includes(word) ? open.pop() : undefined;
    if (opener) opener.last = tokens.length;
    tokens.push(token);
  }
  return tokens;
}

export const isName = (text: string): boolean => /^[`\p{ID_Start}_]/u.test(text);
