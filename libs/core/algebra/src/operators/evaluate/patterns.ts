import { messageOf } from '@trivium/errors';
import { LRUCache } from 'lru-cache';
import { RE2JS } from 're2js';
import { invalidArgument } from './errors';
import type { Implementations } from './operands';

const compiled = new LRUCache<string, RE2JS>({ max: 256 });

function compile(source: string, flags = ''): RE2JS {
  if (/[^gcims]/.test(flags)) throw invalidArgument(`"${flags}" is not a set of regular expression flags.`);
  const modes = flags.replace(/[gc]/g, '');
  const text = modes ? `(?${modes})${source}` : source;
  try {
    const pattern = compiled.get(text) ?? RE2JS.compile(text);
    compiled.set(text, pattern);
    return pattern;
  } catch (error) {
    throw invalidArgument(`The pattern is not valid: ${messageOf(error)}.`);
  }
}

export function patternTokens(pattern: string, escape: string): [character: string, isEscaped: boolean][] {
  if ([...escape].length > 1) throw invalidArgument('An escape must be one character.');
  const tokens: [string, boolean][] = [];
  let isEscaped = false;
  for (const character of pattern) {
    const escapes: boolean = !isEscaped && character === escape;
    if (!escapes) tokens.push([character, isEscaped]);
    isEscaped = escapes;
  }
  if (isEscaped) throw invalidArgument('A pattern cannot end with its escape character.');
  return tokens;
}

const quote = (character: string): string => (/[!-/:-@[-`{-~]/.test(character) ? `\\${character}` : character);

/** A LIKE or SIMILAR TO pattern as an RE2 expression. */
export function patternToRegex(pattern: string, escape: string, isSimilar: boolean): string {
  let brackets = 0;
  const parts = patternTokens(pattern, escape).map(([character, isEscaped]) => {
    if (isEscaped || character === '\\') return quote(character);
    if (isSimilar && (brackets > 0 || '|*+?{},()['.includes(character))) {
      brackets += character === '[' ? 1 : character === ']' ? -1 : 0;
      return character;
    }
    return character === '%' ? '.*' : character === '_' ? '.' : quote(character);
  });
  return `(?s)^(?:${parts.join('')})$`;
}

const [ANY_RUN, ANY_ONE] = [Symbol('%'), Symbol('_')];

/** Patterns often differ from row to row, so none is compiled. Only the last % is ever tried again. */
function isLike(text: string, pattern: string, escape: string): boolean {
  const wanted = patternTokens(pattern, escape).map(([character, isEscaped]) =>
    isEscaped ? character : character === '%' ? ANY_RUN : character === '_' ? ANY_ONE : character,
  );
  const characters = [...text];
  let [at, next, run, runStart] = [0, 0, -1, 0];
  while (at < characters.length) {
    if (wanted[next] === ANY_RUN) [run, runStart] = [next++, at];
    else if (wanted[next] === ANY_ONE || wanted[next] === characters[at]) [at, next] = [at + 1, next + 1];
    else if (run < 0) return false;
    else [at, next] = [++runStart, run + 1];
  }
  return wanted.slice(next).every((token) => token === ANY_RUN);
}

export const patternImplementations: Implementations = {
  like: (a) => isLike(a.text(0), a.text(1), a.text(2, '')),
  similar_to: (a) => compile(patternToRegex(a.text(1), a.text(2, ''), true)).matches(a.text(0)),
  regexp_like: (a) => compile(a.text(1), a.text(2, '')).matcher(a.text(0)).find(),
  regexp_substr(a) {
    const matcher = compile(a.text(1)).matcher(a.text(0));
    return matcher.find() ? matcher.group() : null;
  },
  regexp_replace(a) {
    const [text, flags] = [a.text(0), a.text(3, '')];
    const matcher = compile(a.text(1), flags).matcher(text);
    const group = (_: string, name: string): string => {
      if (name === '\\') return name;
      const number = name === '&' ? 0 : Number(name);
      return (number <= matcher.groupCount() ? matcher.group(number) : null) ?? '';
    };
    let [result, end] = ['', 0];
    while (matcher.find()) {
      result += text.slice(end, matcher.start()) + a.text(2).replace(/\\([1-9&\\])/g, group);
      end = matcher.end();
      if (!flags.includes('g')) break;
    }
    return result + text.slice(end);
  },
};
