import { messageOf } from '@trivium/errors';
import { LRUCache } from 'lru-cache';
import { RE2JS } from 're2js';
import { invalidArgument } from './errors';
import type { Implementations, Operands } from './operands';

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

/** A LIKE or SIMILAR TO pattern as a regular expression that PostgreSQL and RE2 read alike. */
export function patternToRegex(pattern: string, escape: string, isSimilar: boolean): string {
  if ([...escape].length > 1) throw invalidArgument('An escape must be one character.');
  const quote = (character: string): string => (/[!-/:-@[-`{-~]/.test(character) ? `\\${character}` : character);
  let [source, isEscaped, brackets] = ['', false, 0];
  for (const character of pattern) {
    if (!isEscaped && character === escape) {
      isEscaped = true;
      continue;
    }
    if (isEscaped || character === '\\') source += quote(character);
    else if (isSimilar && (brackets > 0 || '|*+?{},()['.includes(character))) {
      brackets += character === '[' ? 1 : character === ']' ? -1 : 0;
      source += character;
    } else source += character === '%' ? '.*' : character === '_' ? '.' : quote(character);
    isEscaped = false;
  }
  if (isEscaped) throw invalidArgument('A pattern cannot end with its escape character.');
  return `^(?:${source})$`;
}

const matches = (a: Operands, isSimilar: boolean): boolean =>
  compile(patternToRegex(a.text(1), a.text(2, ''), isSimilar), 's').matches(a.text(0));

export const patternImplementations: Implementations = {
  like: (a) => matches(a, false),
  similar_to: (a) => matches(a, true),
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
