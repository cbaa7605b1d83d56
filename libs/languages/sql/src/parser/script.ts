import type { SqlDialect } from '@trivium/algebra';
import type { Span } from '@trivium/errors';
import type { IToken } from 'chevrotain';
import { tokenFor, tokenize } from './lexer';

const WINDOW = 65_536;
/** The end of a window may cut a token into several, as in `1e|-5` or `$tag|$`. */
const TOKENS_READ_AGAIN = 3;

/** A window at a time, as all the tokens of a long script would take a hundred times its size. */
function* tokensOf(text: string, dialect?: SqlDialect): Generator<Pick<IToken, 'tokenType' | 'startOffset'>> {
  let size = WINDOW;
  for (let start = 0; ;) {
    const { tokens } = tokenize(text.slice(start, start + size), dialect);
    const isLast = start + size >= text.length;
    const whole = isLast ? tokens : tokens.slice(0, -TOKENS_READ_AGAIN);
    for (const { tokenType, startOffset } of whole) yield { tokenType, startOffset: start + startOffset };
    if (isLast) return;
    size = whole.length > 0 ? WINDOW : 2 * size;
    if (whole.length > 0) start += tokens[whole.length]?.startOffset ?? 0;
  }
}

/** The statements of a script, without their semicolons. Text that holds no statement is one, which fails to parse. */
export function splitScript(text: string, dialect?: SqlDialect): readonly Span[] {
  const whole = [{ start: 0, end: text.length }];
  if (!/;\s*[^\s;]/.test(text)) return whole;
  const semicolon = tokenFor(';');
  const statements: Span[] = [];
  let [start, isEmpty] = [0, true];
  for (const { tokenType, startOffset } of tokensOf(text, dialect)) {
    if (tokenType === semicolon && !isEmpty) statements.push({ start, end: startOffset });
    isEmpty = tokenType === semicolon;
    if (isEmpty) start = startOffset + 1;
  }
  if (!isEmpty) statements.push({ start, end: text.length });
  return statements.length > 0 ? statements : whole;
}
