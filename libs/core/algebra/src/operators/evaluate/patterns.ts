import { messageOf } from '@trivium/errors';
import { LRUCache } from 'lru-cache';
import { RE2JS } from 're2js';
import { invalidArgument } from './errors';
import type { Implementations } from './operands';

const compiled = new LRUCache<string, RE2JS>({ max: 256 });

export function compileRe2(source: string, isLongest = false): RE2JS {
  const key = `${Number(isLongest)}${source}`;
  try {
    const pattern = compiled.get(key) ?? RE2JS.compile(source, isLongest ? RE2JS.LONGEST_MATCH : 0);
    compiled.set(key, pattern);
    return pattern;
  } catch (error) {
    throw invalidArgument(`The pattern is not valid: ${messageOf(error)}.`);
  }
}

function compile(source: string, flags = ''): RE2JS {
  if (/[^gcims]/.test(flags)) throw invalidArgument(`"${flags}" is not a set of regular expression flags.`);
  const modes = flags.replace(/[gc]/g, '');
  return compileRe2(modes ? `(?${modes})${source}` : source);
}

export interface Match {
  readonly start: number;
  readonly end: number;
  /** The whole match, then each group. */
  readonly groups: readonly (string | null)[];
}

export function* matchesOf(pattern: RE2JS, text: string, from = 0): Generator<Match> {
  const matcher = pattern.matcher(text);
  for (let isFound = from <= text.length && matcher.find(from); isFound; isFound = matcher.find()) {
    const groups = Array.from({ length: matcher.groupCount() + 1 }, (_, index) => matcher.group(index));
    yield { start: matcher.start(), end: matcher.end(), groups };
  }
}

/** The nth match, from 1. */
export function nthMatch(matches: Iterable<Match>, position: number): Match | undefined {
  let seen = 0;
  for (const match of matches) if (++seen === position) return match;
  return undefined;
}

/** Replaces the nth match, or with 0 all. In the replacement `\1` to `\9` are groups, and `\&` the match. */
export function replaceMatches(text: string, matches: Iterable<Match>, replacement: string, position: number): string {
  let result = '';
  let copied = 0;
  for (const match of position === 0 ? matches : [nthMatch(matches, position) ?? []].flat()) {
    const group = (_: string, name: string): string =>
      name === '\\' ? name : (match.groups[name === '&' ? 0 : Number(name)] ?? '');
    result += text.slice(copied, match.start) + replacement.replace(/\\([1-9&\\])/g, group);
    copied = match.end;
  }
  return result + text.slice(copied);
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
  regexp_extract(a) {
    const pattern = compile(a.text(1));
    const group = a.number(2, 0);
    if (group < 0 || group > pattern.groupCount()) throw invalidArgument(`The pattern has no group ${group}.`);
    return nthMatch(matchesOf(pattern, a.text(0)), 1)?.groups[group] ?? null;
  },
  regexp_substr: (a) => nthMatch(matchesOf(compile(a.text(1)), a.text(0)), 1)?.groups[0] ?? null,
  regexp_replace(a) {
    const flags = a.text(3, '');
    const matches = matchesOf(compile(a.text(1), flags), a.text(0));
    return replaceMatches(a.text(0), matches, a.text(2), flags.includes('g') ? 0 : 1);
  },
};
