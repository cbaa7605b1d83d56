import { notSupported } from '@trivium/errors';
import { invalidArgument } from './errors';

export interface Re2Pattern {
  readonly source: string;
  /** PostgreSQL takes the longest match, unless the first quantifier is lazy. */
  readonly isLongest: boolean;
  /** RE2 knows only ASCII's letters at the edge of a word. */
  readonly hasWordEdges: boolean;
}

const WORD = '\\pL0-9_';

const classes: Readonly<Record<string, string>> = {
  '[:alpha:]': '\\pL',
  '[:upper:]': '\\p{Lu}',
  '[:lower:]': '\\p{Ll}',
  '[:alnum:]': '\\pL0-9',
  '[:word:]': WORD,
  '\\w': WORD,
};

const escapes: Readonly<Record<string, string>> = {
  b: '\\x08',
  B: '\\\\',
  e: '\\x1b',
  y: '\\b',
  Y: '\\B',
  m: '\\b',
  M: '\\b',
  Z: '\\z',
  w: `[${WORD}]`,
  W: `[^${WORD}]`,
};

function escapeAsRe2(escape: string): string {
  const letter = escape.charAt(1);
  if (/^\\[uUx]./.test(escape)) return `\\x{${escape.slice(2)}}`;
  if (/[1-9]/.test(letter)) throw notSupported('A back reference in a regular expression');
  if (/[a-z]/i.test(letter) && !escapes[letter] && !'AadDfnrsStv'.includes(letter))
    throw invalidArgument(`The pattern is not valid: there is no escape ${escape}.`);
  return escapes[letter] ?? escape;
}

const ESCAPE = String.raw`\\(?:u[\da-fA-F]{4}|U[\da-fA-F]{8}|x[\da-fA-F]+|[^])`;
const inBrackets = new RegExp(String.raw`\[:\w+:\]|${ESCAPE}`, 'g');
const token = new RegExp(
  String.raw`(${ESCAPE})|(\[\^?\]?(?:\[:\w+:\]|\\[^]|[^\]\\])*\])|(\(\?<?[=!])|\(\?|((?:[*+?]|\{\d+(?:,\d*)?\})\??)`,
  'g',
);

function bracketsAsRe2(brackets: string, isByLine: boolean): string {
  const items = brackets.replace(
    inBrackets,
    (item) => classes[item] ?? (item.startsWith('[') || item === '\\W' ? item : escapeAsRe2(item)),
  );
  return isByLine && /^\[\^[^\]-]/.test(items) ? `[^\\n${items.slice(2)}` : items;
}

/** One of PostgreSQL's regular expressions, with its flags, for RE2, which matches in linear time. */
export function posixAsRe2(pattern: string, flags: string): Re2Pattern {
  const stray = /[^gicnmsq]/.exec(flags)?.[0];
  if (stray && 'bepwxt'.includes(stray)) throw notSupported(`The regular expression flag ${stray}`);
  if (stray) throw invalidArgument(`"${flags}" is not a set of regular expression flags.`);
  const isByLine = /[nm][^s]*$/.test(flags);
  const modes = `(?${/i[^c]*$/.test(flags) ? 'i' : ''}${isByLine ? 'm' : 's'})`;
  if (flags.includes('q'))
    return { source: modes + pattern.replace(/[!-/:-@[-^`{-~]/g, '\\$&'), isLongest: true, hasWordEdges: false };
  let isLongest: boolean | undefined;
  let hasWordEdges = false;
  const source = pattern.replace(
    token,
    (text, escape?: string, brackets?: string, look?: string, quantifier?: string) => {
      if (look) throw notSupported('Looking ahead or behind in a regular expression');
      if (brackets) return bracketsAsRe2(brackets, isByLine);
      if (escape) {
        hasWordEdges ||= /[yYmM]/.test(escape.charAt(1));
        return escapeAsRe2(escape);
      }
      if (!quantifier || /^\{\d+\}$/.test(quantifier)) return text;
      const isLazy = quantifier.length > 1 && quantifier.endsWith('?');
      isLongest ??= !isLazy;
      return isLongest || isLazy ? text : `${text}?`;
    },
  );
  return { source: modes + source, isLongest: isLongest ?? true, hasWordEdges };
}
