import { isNumber } from '@trivium/values';
import { invalid } from '../errors';
import { asInteger, asNumber, asText } from '../values/expect';
import { order, toDouble } from '../values/numbers';
import { isDate, isNullish, type Maybe } from '../values/types';
import { textOf } from './conversions';
import { ANY_NUMBER, named, type Operator, type Operators, positional, strict, strictNamed } from './operator';

/** The older string operators also take numbers and dates, and read null as empty. */
const coerced = (value: Maybe): string =>
  isNullish(value) ? '' : isNumber(value) || isDate(value) ? textOf(value) : asText(value);

// MongoDB changes the case of ASCII letters only.
const upper = (value: Maybe): string => coerced(value).replace(/[a-z]+/g, (run) => run.toUpperCase());
const lower = (value: Maybe): string => coerced(value).replace(/[A-Z]+/g, (run) => run.toLowerCase());

const BLANKS = '\0 \t\n\v\f\r\u00a0\u1680\u2000\u2001\u2002\u2003\u2004\u2005\u2006\u2007\u2008\u2009\u200a';

const trim = (left: boolean, right: boolean): Operator =>
  strictNamed(['input'], ['chars'], (args) => {
    const characters = [...asText(args.get('input'))];
    const trimmed = new Set(asText(args.get('chars') ?? BLANKS));
    const isKept = (character: string): boolean => !trimmed.has(character);
    if (!characters.some(isKept)) return '';
    return characters
      .slice(left ? characters.findIndex(isKept) : 0, right ? characters.findLastIndex(isKept) + 1 : undefined)
      .join('');
  });

const replace = (method: 'replace' | 'replaceAll'): Operator =>
  named(['input', 'find', 'replacement'], [], (args, _collation, scope) => {
    const [input, find, replacement] = ['input', 'find', 'replacement']
      .map((name) => args.get(name))
      .map((value) => (isNullish(value) ? undefined : asText(value)));
    if (input === undefined || find === undefined || replacement === undefined) return null;
    return input[method](find, () => {
      scope.spend(replacement.length >>> 3);
      return replacement;
    });
  });

const substringOfBytes = positional(3, ([text, from, count]) => {
  const bytes = Buffer.from(coerced(text));
  const [start = 0, length = 0] = [from, count].map((bound) => Math.trunc(toDouble(asNumber(bound))));
  if (start < 0) throw invalid('The start may not be negative.');
  const end = length < 0 ? bytes.length : start + length;
  if ([start, end].some((at) => ((bytes[at] ?? 0) & 0xc0) === 0x80)) throw invalid('The range splits a character.');
  return bytes.toString('utf8', start, end);
});

/** @param units splits text into what positions count */
const indexOf = (units: (text: string) => string[]): Operator =>
  positional([2, 4], ([text, sought, ...bounds]) => {
    if (isNullish(text)) return null;
    const [all, needle] = [units(asText(text)), units(asText(sought)).join('')];
    const [start = 0, end = Infinity] = bounds.map((bound) => asInteger(bound, 0));
    const window = all.slice(start, end).join('');
    const found = start > Math.min(all.length, end) ? -1 : window.indexOf(needle);
    return found < 0 ? -1 : start + [...window.slice(0, found)].length;
  });

export const stringOperators: Operators = {
  $toUpper: positional(1, ([text]) => upper(text)),
  $toLower: positional(1, ([text]) => lower(text)),
  $strcasecmp: positional(2, ([left, right]) => order(Buffer.from(upper(left)).compare(Buffer.from(upper(right))), 0)),
  $strLenBytes: positional(1, ([text]) => Buffer.byteLength(asText(text))),
  $strLenCP: positional(1, ([text]) => [...asText(text)].length),
  $substr: substringOfBytes,
  $substrBytes: substringOfBytes,
  $substrCP: positional(3, ([text, start, count]) =>
    [...coerced(text)].slice(asInteger(start, 0)).slice(0, asInteger(count, 0)).join(''),
  ),
  $indexOfBytes: indexOf((text) => [...Buffer.from(text).toString('latin1')]),
  $indexOfCP: indexOf((text) => [...text]),
  $trim: trim(true, true),
  $ltrim: trim(true, false),
  $rtrim: trim(false, true),
  $replaceOne: replace('replace'),
  $replaceAll: replace('replaceAll'),

  $concat: positional(ANY_NUMBER, (args) => {
    let joined = '';
    for (const text of args) {
      if (isNullish(text)) return null;
      joined += asText(text);
    }
    return joined;
  }),

  $split: strict(2, ([text, separator]) => {
    if (separator === '') throw invalid('The separator may not be empty.');
    return asText(text).split(asText(separator));
  }),
};
