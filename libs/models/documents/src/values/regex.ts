import { messageOf, notSupported } from '@trivium/errors';
import type { BSONRegExp } from '@trivium/values';
import { LRUCache } from 'lru-cache';
import { RE2JS } from 're2js';
import { invalid } from '../errors';

const flagBits = new Map([
  ['i', RE2JS.CASE_INSENSITIVE],
  ['m', RE2JS.MULTILINE],
  ['s', RE2JS.DOTALL],
  ['x', 0],
  ['u', 0],
]);

const compiled = new LRUCache<string, RE2JS>({ max: 256 });

/** An escape, a character class, a comment, or one character. */
const TOKEN = /\\[^]|\[\^?\]?(?:\[:\w+:\]|\\[^]|[^\]\\])*\]?|[^]/gu;

/** Drops the blanks and comments that the option `x` allows. */
function compact(pattern: string): string {
  let inComment = false;
  return pattern.replace(TOKEN, (token) => {
    inComment = token === '#' || (inComment && token !== '\n');
    return inComment || /^\s$/.test(token) ? '' : token;
  });
}

/** In MongoDB `\Z` and a final `$` also match before a last newline. RE2 can only say so by taking that newline in. */
export function allowingLastNewline(pattern: string, options: string, newline = '\\n?'): string {
  const isEnd = (token: string, at: number): boolean =>
    token === '\\Z' || (token === '$' && !options.includes('m') && /^$|[|)]/.test(pattern.charAt(at + 1)));
  return pattern.replace(TOKEN, (token, at: number) => (isEnd(token, at) ? `(?:${newline}$)` : token));
}

/** Runs in linear time, and so has no back-references or look-aheads. */
export function compileRegex(pattern: string, options: string): RE2JS {
  const cacheKey = `${options}/${pattern}`;
  const known = compiled.get(cacheKey);
  if (known) return known;
  let flags = /\(\?<[=!]/.test(pattern) ? RE2JS.LOOKBEHINDS : 0;
  for (const option of options) {
    const bit = flagBits.get(option);
    if (bit === undefined) throw invalid(`Unknown option "${option}" for a regular expression.`);
    flags |= bit;
  }
  try {
    const regex = RE2JS.compile(options.includes('x') ? compact(pattern) : pattern, flags);
    compiled.set(cacheKey, regex);
    return regex;
  } catch (cause) {
    if (/\(\?[=!>]|\\[1-9]/.test(pattern)) {
      throw notSupported('Outside MongoDB itself, a regular expression with a look-ahead or a back-reference');
    }
    throw invalid(`Invalid regular expression: ${messageOf(cause)}`);
  }
}

/** The plain text that every match of an anchored pattern starts with. It `isWhole` if the pattern asks for no more. */
export function literalPrefix({ pattern, options }: BSONRegExp): { text: string; isWhole: boolean } | undefined {
  const [, plain = '', rest = ''] = /^\^([\w ,:;/@=<>#&'"!~-]*)(.*)$/s.exec(pattern) ?? [];
  // A quantifier may leave the last character out, and an alternative all of them.
  const text = /^[*?{]/.test(rest) ? plain.slice(0, -1) : plain;
  return text === '' || rest.includes('|') || /[imx]/.test(options) ? undefined : { text, isWhole: rest === '' };
}
