import { createHash } from 'node:crypto';
import { TriviumError } from '@trivium/errors';
import { isList, ObjectId } from '@trivium/values';
import { invalidArgument } from './errors';
import type { Implementations, Operands } from './operands';

const MAX_BUILT_LENGTH = 1 << 28;

export function checkedLength(length: number): number {
  if (length > MAX_BUILT_LENGTH) throw new TriviumError('LIMIT_EXCEEDED', 'The resulting text is too long.');
  return Math.max(0, length);
}

/** Unicode's simple mappings. JavaScript's own are the full ones, which change lengths and look at neighbours. */
const oneForOne = (text: string, map: (character: string) => string): string =>
  Array.from(text, (character) => ([...map(character)].length === 1 ? map(character) : character)).join('');

const upper = (text: string): string => oneForOne(text, (character) => character.toUpperCase());
const lower = (text: string): string => oneForOne(text.replaceAll('İ', 'i'), (character) => character.toLowerCase());

export const caseMappings = { lower, upper };

const characters = (a: Operands, index = 0): string[] => [...a.text(index)];

function trim(a: Operands, start: boolean, end: boolean): string {
  const [text, unwanted] = [characters(a), new Set(characters(a, 1))];
  const isKept = (character: string): boolean => !unwanted.has(character);
  if (!text.some(isKept)) return '';
  return text.slice(start ? text.findIndex(isKept) : 0, end ? text.findLastIndex(isKept) + 1 : undefined).join('');
}

function pad(a: Operands, join: (text: string, fill: string) => string): string {
  const length = checkedLength(a.number(1));
  const [text, fill] = [characters(a).slice(0, length), characters(a, 2)];
  const missing = fill.length === 0 ? 0 : length - text.length;
  const filling =
    a.text(2).repeat(missing && Math.floor(missing / fill.length)) +
    fill.slice(0, missing && missing % fill.length).join('');
  return join(text.join(''), filling);
}

const SOUNDEX_DIGITS = '01230120022455012623010202';

function soundex(text: string): string {
  const letters = [...text.toUpperCase().replace(/[^A-Z]/g, '')];
  // H and W do not part letters that sound alike.
  const sounded = letters.filter((letter, index) => index === 0 || !'HW'.includes(letter));
  const digits = sounded.map((letter) => SOUNDEX_DIGITS.charAt(letter.charCodeAt(0) - 65));
  const kept = digits.filter((digit, index) => index > 0 && digit !== '0' && digit !== digits[index - 1]);
  return letters[0] === undefined ? '' : (letters[0] + kept.join('')).padEnd(4, '0').slice(0, 4);
}

export const splitText = (text: string, separator: string): string[] =>
  separator === '' ? [text] : text.split(separator);

export const textImplementations: Implementations = {
  '||'(a) {
    const [left, right] = a.values;
    if (left instanceof Uint8Array && right instanceof Uint8Array) return Buffer.concat([left, right]);
    return isList(left) ? [...left, ...a.list(1)] : a.text(0) + a.text(1);
  },
  concat_ws: (a) =>
    a.value(0) === null
      ? null
      : a.values
          .slice(1)
          .filter((part) => typeof part === 'string')
          .join(a.text(0)),
  char_length: (a) => characters(a).length,
  octet_length: (a) => (a.values[0] instanceof Uint8Array ? a.values[0].length : Buffer.byteLength(a.text(0))),
  upper: (a) => upper(a.text(0)),
  lower: (a) => lower(a.text(0)),
  initcap: (a) => lower(a.text(0)).replace(/(?<![\p{Alphabetic}0-9])\p{Alphabetic}/gu, upper),
  position(a) {
    const text = a.text(1);
    const skipped = [...text].slice(0, Math.max(0, a.number(2, 1) - 1)).join('');
    const index = text.indexOf(a.text(0), skipped.length);
    return index < 0 ? 0 : [...text.slice(0, index)].length + 1;
  },
  overlay(a) {
    const [text, start] = [characters(a), a.number(2) - 1];
    if (start < 0) throw invalidArgument('The start of an overlay must be at least 1.');
    const end = Math.max(0, start + a.number(3, characters(a, 1).length));
    return text.slice(0, start).join('') + a.text(1) + text.slice(end).join('');
  },
  substring(a) {
    const [start, length] = [a.number(1) - 1, a.number(2, Infinity)];
    if (length < 0) throw invalidArgument('The length of a substring cannot be negative.');
    return characters(a)
      .slice(Math.max(0, start), Math.max(0, start + length))
      .join('');
  },
  trim: (a) => trim(a, true, true),
  ltrim: (a) => trim(a, true, false),
  rtrim: (a) => trim(a, false, true),
  lpad: (a) => pad(a, (text, fill) => fill + text),
  rpad: (a) => pad(a, (text, fill) => text + fill),
  left: (a) => characters(a).slice(0, a.number(1)).join(''),
  right: (a) => (a.number(1) === 0 ? '' : characters(a).slice(-a.number(1)).join('')),
  replace: (a) => splitText(a.text(0), a.text(1)).join(a.text(2)),
  translate(a) {
    const [from, to] = [characters(a, 1), characters(a, 2)];
    return characters(a)
      .map((each) => (from.includes(each) ? (to[from.indexOf(each)] ?? '') : each))
      .join('');
  },
  repeat: (a) => (checkedLength(a.text(0).length * a.number(1)) === 0 ? '' : a.text(0).repeat(a.number(1))),
  reverse: (a) => characters(a).reverse().join(''),
  split_part(a) {
    const position = a.number(2);
    if (position === 0) throw invalidArgument('The position of a part cannot be 0.');
    return splitText(a.text(0), a.text(1)).at(position > 0 ? position - 1 : position) ?? '';
  },
  starts_with: (a) => a.text(0).startsWith(a.text(1)),
  ends_with: (a) => a.text(0).endsWith(a.text(1)),
  ascii: (a) => a.text(0).codePointAt(0) ?? 0,
  chr(a) {
    const code = a.number(0);
    if (code > 0 && code <= 0x10ffff && (code < 0xd800 || code > 0xdfff)) return String.fromCodePoint(code);
    throw invalidArgument(`No character has the code ${code}.`);
  },
  md5: (a) => createHash('md5').update(a.text(0)).digest('hex'),
  normalize: (a) => a.text(0).normalize(a.text(1, 'nfc').toUpperCase()),
  soundex: (a) => soundex(a.text(0)),
  difference(a) {
    const other = soundex(a.text(1));
    return [...soundex(a.text(0))].filter((character, index) => character === other[index]).length;
  },
  if_text({ values: [value] }) {
    return value instanceof ObjectId ? value.toHexString() : typeof value === 'string' ? value : null;
  },
};
