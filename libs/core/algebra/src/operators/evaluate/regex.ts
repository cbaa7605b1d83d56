import { notSupported } from '@trivium/errors';
import type { Value } from '@trivium/values';
import { LRUCache } from 'lru-cache';
import { invalidArgument } from './errors';
import type { Implementations, Operands } from './operands';
import { compileRe2, type Match, matchesOf, nthMatch, replaceMatches } from './patterns';
import { posixAsRe2, type Re2Pattern } from './posix-pattern';

const translated = new LRUCache<string, Re2Pattern>({ max: 256 });

/** The matches of the second operand in the first, from the character at `start`. */
function matches(a: Operands, flags: string, start = 1): Iterable<Match> {
  if (start < 1) throw invalidArgument('The start of a search must be at least 1.');
  const text = a.text(0);
  const key = `${flags}/${a.text(1)}`;
  const pattern = translated.get(key) ?? posixAsRe2(a.text(1), flags);
  translated.set(key, pattern);
  const compiled = compileRe2(pattern.source, pattern.isLongest);
  if (
    pattern.hasWordEdges &&
    /(?![a-z])\p{L}/iu.test(text) &&
    compileRe2(pattern.source.replace(/\\[bB]/g, ''))
      .matcher(text)
      .find()
  )
    throw notSupported('Matching the edge of a word in text that is not ASCII');
  const from = start === 1 ? 0 : [...`${text} `].slice(0, start - 1).join('').length;
  return matchesOf(compiled, text, from);
}

function singleFlags(a: Operands, index: number): string {
  if (a.text(index, '').includes('g')) throw invalidArgument('Only REGEXP_MATCHES and REGEXP_REPLACE take the flag g.');
  return a.text(index, '');
}

function position(a: Operands, index: number, least: number): number {
  const value = a.number(index, least);
  if (value < least) throw invalidArgument(`Matches and groups are counted from ${least}.`);
  return value;
}

const captures = ({ groups }: Match): Value => (groups.length > 1 ? groups.slice(1) : groups);

/** An empty match splits nothing at either end, or right after another match. */
function split(a: Operands): string[] {
  const text = a.text(0);
  const parts: string[] = [];
  let copied = 0;
  for (const { start, end } of matches(a, singleFlags(a, 2))) {
    if (start === text.length || end <= copied) continue;
    parts.push(text.slice(copied, start));
    copied = end;
  }
  return [...parts, text.slice(copied)];
}

const isMatched = (a: Operands): boolean => nthMatch(matches(a, singleFlags(a, 2)), 1) !== undefined;

export const regexImplementations: Implementations = {
  posix_like: isMatched,
  plain_match: isMatched,
  posix_replace: (a) => replaceMatches(a.text(0), matches(a, a.text(5), a.number(3)), a.text(2), position(a, 4, 0)),
  posix_replace_by_flags: (a) =>
    replaceMatches(a.text(0), matches(a, a.text(3, '')), a.text(2), a.text(3, '').includes('g') ? 0 : 1),
  posix_substr(a) {
    const groups = nthMatch(matches(a, singleFlags(a, 4), a.number(2, 1)), position(a, 3, 1))?.groups ?? [];
    const group = position(a, 5, 0);
    return groups[groups.length === 1 && group === 1 ? 0 : group] ?? null;
  },
  regexp_count: (a) => [...matches(a, singleFlags(a, 3), a.number(2, 1))].length,
  regexp_instr(a) {
    const endOption = a.number(4, 0);
    if (endOption !== 0 && endOption !== 1)
      throw invalidArgument('REGEXP_INSTR takes 0 for the start, or 1 for the end.');
    const match = nthMatch(matches(a, singleFlags(a, 5), a.number(2, 1)), position(a, 3, 1));
    return match ? [...a.text(0).slice(0, endOption === 0 ? match.start : match.end)].length + 1 : 0;
  },
  regexp_match(a) {
    const match = nthMatch(matches(a, singleFlags(a, 2)), 1);
    return match ? captures(match) : null;
  },
  regexp_matches(a) {
    const all = matches(a, a.text(2, ''));
    return (a.text(2, '').includes('g') ? [...all] : [nthMatch(all, 1) ?? []].flat()).map(captures);
  },
  regexp_split_to_array: split,
};
