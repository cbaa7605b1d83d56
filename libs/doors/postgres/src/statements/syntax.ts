import { messageOf } from '@trivium/errors';
import type * as Parser from 'libpg-query';
import type { Node, ScanToken } from 'libpg-query';
import { PgError, sqlStates } from '../errors';

/** PostgreSQL's parser runs on the event loop, so it gets no more than this. */
export const PARSED_CHARACTERS = 2 ** 20;

/** Blanks, comments, parentheses and semicolons. A comment inside a comment is left to `afterComment`. */
const NOISE = /(?:[\s(;]+|--[^\n]*)*/y;

function afterComment(text: string, start: number): number {
  const marks = /\/\*|\*\//g;
  marks.lastIndex = start;
  for (let depth = 0, mark = marks.exec(text); mark; mark = marks.exec(text)) {
    depth += mark[0] === '/*' ? 1 : -1;
    if (depth === 0) return marks.lastIndex;
  }
  return start;
}

/** The first word in upper case, or undefined if the text holds no statement. */
export function leadingWord(text: string): string | undefined {
  for (let start = 0; ;) {
    NOISE.lastIndex = start;
    NOISE.test(text);
    const end = NOISE.lastIndex;
    start = text.startsWith('/*', end) ? afterComment(text, end) : end;
    if (start > end) continue;
    if (
      end === text.length &&
      !text
        .slice(0, end)
        .replace(/--.*|\/\*[^]*\*\//g, '')
        .includes('(')
    )
      return undefined;
    return /^\w*/.exec(text.slice(end, end + 20))?.[0].toUpperCase();
  }
}

async function withParser<T>(text: string, parse: (parser: typeof Parser) => T): Promise<T> {
  if (text.length > PARSED_CHARACTERS)
    throw new PgError(
      sqlStates.programLimitExceeded,
      `This kind of statement has a limit of ${PARSED_CHARACTERS} characters.`,
    );
  // Importing it takes 40 MB of the process's memory.
  const parser = await import('libpg-query');
  await parser.loadModule();
  try {
    return parse(parser);
  } catch (error) {
    const position = parser.hasSqlDetails(error) ? (error.sqlDetails?.cursorPosition ?? 0) + 1 : undefined;
    throw new PgError(sqlStates.syntaxError, messageOf(error), { position });
  }
}

/** One statement, as PostgreSQL parses it. */
export async function parseStatement(text: string): Promise<Node> {
  const [first, second] = (await withParser(text, ({ parseSync }) => parseSync(text))).stmts ?? [];
  if (!first?.stmt || second) throw new PgError(sqlStates.syntaxError, 'Exactly one statement is expected here.');
  return first.stmt;
}

/** A statement around a query, which may be in a form that only Trivium reads. */
export interface Wrapping {
  /** The statement with another query in its place. */
  readonly outer: Node;
  readonly inner: string;
  /** The text before the query. */
  readonly prefix: string;
}

function closingOf(tokens: readonly ScanToken[], opening: number): ScanToken | undefined {
  let depth = 0;
  for (const token of tokens.slice(opening)) {
    if (token.text === '(') depth++;
    if (token.text === ')' && --depth === 0) return token;
  }
  return undefined;
}

/** Takes out what follows the first `opener`: up to its closing parenthesis, or else to the end. */
export async function unwrap(text: string, opener: '(' | 'FOR' | 'AS', standIn = 'SELECT'): Promise<Wrapping> {
  const { tokens } = await withParser(text, ({ scanSync }) => scanSync(text));
  const index = tokens.findIndex((token) => token.text.toUpperCase() === opener);
  const start = tokens[index]?.end;
  // The tokens count bytes.
  const bytes = Buffer.from(text);
  const end = opener === '(' ? closingOf(tokens, index)?.start : bytes.length;
  if (start === undefined || end === undefined) return { outer: await parseStatement(text), inner: '', prefix: text };
  const prefix = bytes.toString('utf8', 0, start);
  const inner = bytes.toString('utf8', start, end);
  const outer = await parseStatement(prefix + ` ${standIn}`.padEnd(inner.length) + bytes.toString('utf8', end));
  return { outer, inner, prefix };
}

/** The text of a name or a constant, and empty for any other node. */
export function textOf(node: Node | undefined): string {
  if (!node) return '';
  if ('String' in node) return node.String.sval ?? '';
  if ('Boolean' in node) return String(node.Boolean.boolval ?? false);
  if ('Integer' in node) return String(node.Integer.ival ?? 0);
  if (!('A_Const' in node)) return '';
  const { sval, ival, fval, boolval } = node.A_Const;
  if (ival) return String(ival.ival ?? 0);
  return boolval ? String(boolval.boolval ?? false) : (sval?.sval ?? fval?.fval ?? '');
}
