import type { Expr } from '../expr';
import { call } from './call';
import { integerLiteral, textLiteral } from './operator';

export interface PatternOptions {
  readonly ignoresCase?: boolean;
  /** The pattern must match all of the text. */
  readonly isWhole?: boolean;
  /** A final `$` also matches before a last newline. */
  readonly allowsLastNewline?: boolean;
}

const MAX_LENGTH = 200;

const TOKEN = /\\.|\[[^\]]*\]|\(\?:|\{\d\d?(?:,\d?\d?)?\}|./gsu;
const SHORTHANDS = new Map(Object.entries({ '.': '[^\n]', '\\d': '[0-9]', '\\w': '[0-9A-Z_a-z]' }));

/** The Kelvin sign and the long s are cases of ASCII letters. */
const OTHER_CASES = new Map(Object.entries({ k: '\u212a', s: '\u017f' }));

/** What matches one character. Cases are spelt out, because engines fold them differently. */
function character(token: string, ignoresCase: boolean): string | undefined {
  if (/^\\[!-/:-@[-`{-~]$/.test(token)) return token;
  if (/^\[\^?[\w ,.@-]+\]$/.test(token)) return ignoresCase && /[^\d ,.[\]^-]/.test(token) ? undefined : token;
  if (SHORTHANDS.has(token)) return ignoresCase && token === '\\w' ? undefined : SHORTHANDS.get(token);
  if (!/^[^\\[\]{}\p{C}]$/u.test(token)) return undefined;
  if (!ignoresCase || /[ -@_`~]/.test(token)) return token;
  const lower = token.toLowerCase();
  return /[a-zA-Z]/.test(token) ? `[${lower}${token.toUpperCase()}${OTHER_CASES.get(lower) ?? ''}]` : undefined;
}

function plainPattern(pattern: string, { ignoresCase = false, allowsLastNewline }: PatternOptions): string | undefined {
  const tokens = pattern.match(TOKEN) ?? [];
  let plain = '';
  let depth = 0;
  let previous: 'character' | 'group' | undefined;
  for (const [index, token] of tokens.entries()) {
    if (/^([*+?]|\{.+\})$/.test(token)) {
      // Counted groups multiply, until PostgreSQL finds the pattern too complex.
      if (!previous || (previous === 'group' && token.length > 1)) return undefined;
      plain += token;
      previous = undefined;
    } else if (token === '$') {
      if (!['|', undefined].includes(tokens[index + 1]) || depth > 0) return undefined;
      plain += allowsLastNewline ? '\n?$' : '$';
      previous = undefined;
    } else if (['(', '(?:', ')', '|', '^'].includes(token)) {
      depth += Number(token.startsWith('(')) - Number(token === ')');
      if (depth < 0) return undefined;
      plain += token.charAt(0);
      previous = token === ')' ? 'group' : undefined;
    } else {
      const one = character(token, ignoresCase);
      if (one === undefined) return undefined;
      plain += one;
      previous = 'character';
    }
  }
  return depth === 0 ? plain : undefined;
}

/** Whether a regular expression in Perl's style matches, as a call that sources run. Undefined unless it is a plain one. */
export function plainMatch(subject: Expr, pattern: string, options: PatternOptions): Expr | undefined {
  const plain = pattern.length <= MAX_LENGTH ? plainPattern(pattern, options) : undefined;
  if (plain === undefined) return undefined;
  if (!options.isWhole && /^[\w ,@-]+$/.test(plain))
    return call('>', [call('position', [textLiteral(plain), subject]), integerLiteral(0)]);
  return call('plain_match', [subject, textLiteral(options.isWhole ? `^(${plain})$` : plain), textLiteral('')]);
}
