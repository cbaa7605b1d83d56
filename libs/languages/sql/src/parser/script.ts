import type { SqlDialect } from '@trivium/algebra';
import type { Span } from '@trivium/errors';
import { tokenFor, tokenize } from './lexer';

/** The statements of a script, without their semicolons. Text that holds no statement is one, which fails to parse. */
export function splitScript(text: string, dialect?: SqlDialect): readonly Span[] {
  const whole = [{ start: 0, end: text.length }];
  if (!/;\s*[^\s;]/.test(text)) return whole;
  const semicolon = tokenFor(';');
  const statements: Span[] = [];
  let [start, isEmpty] = [0, true];
  for (const { tokenType, startOffset } of tokenize(text, dialect).tokens) {
    if (tokenType === semicolon && !isEmpty) statements.push({ start, end: startOffset });
    isEmpty = tokenType === semicolon;
    if (isEmpty) start = startOffset + 1;
  }
  if (!isEmpty) statements.push({ start, end: text.length });
  return statements.length > 0 ? statements : whole;
}
