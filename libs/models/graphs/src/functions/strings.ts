import { argumentError, cypherError } from '../errors';
import { listOf, typeOf } from '../query/static-type';
import { type Functions, type Overload, overload, takes } from './overload';

const { integer, list, string } = takes;

function count(value: bigint): number {
  if (value >= 0n) return Number(value);
  throw cypherError('ArgumentError', 'NegativeIntegerArgument', `A position or length cannot be ${value}.`);
}

/** By code point. */
const slice = (text: string, start: number, end?: number): string => [...text].slice(start, end).join('');

const onText = (transform: (text: string) => string): Overload =>
  overload([string], 'string', ([text]) => transform(text));

function trim(start: boolean, end: boolean): Overload[] {
  const without = (text: string, unwanted: (character: string) => boolean): string => {
    const characters = [...text];
    const first = characters.findIndex((character) => !unwanted(character));
    const last = characters.findLastIndex((character) => !unwanted(character));
    return first < 0 ? '' : characters.slice(start ? first : 0, end ? last + 1 : undefined).join('');
  };
  return [
    onText((text) => without(text, (character) => character.trim() === '')),
    overload([string, string], 'string', ([text, characters]) =>
      without(text, (character) => characters.includes(character)),
    ),
  ];
}

export function normalized(text: string, form: string): string {
  if (!/^NFK?[CD]$/.test(form)) throw argumentError('A normal form is NFC, NFD, NFKC or NFKD.');
  return text.normalize(form);
}

const split = (text: string, separator: string): string[] => (separator === '' ? [...text] : text.split(separator));

const strings = listOf(typeOf('string'));
const lower = [onText((text) => text.toLowerCase())];
const upper = [onText((text) => text.toUpperCase())];
const length = [overload([string], 'integer', ([text]) => BigInt([...text].length))];

export const stringFunctions: Functions = {
  tolower: lower,
  lower,
  toupper: upper,
  upper,
  char_length: length,
  character_length: length,
  trim: trim(true, true),
  btrim: trim(true, true),
  ltrim: trim(true, false),
  rtrim: trim(false, true),
  normalize: [
    onText((text) => text.normalize()),
    overload([string, string], 'string', ([text, form]) => normalized(text, form)),
  ],
  left: [overload([string, integer], 'string', ([text, size]) => slice(text, 0, count(size)))],
  right: [
    overload([string, integer], 'string', ([text, size]) => (count(size) === 0 ? '' : slice(text, -Number(size)))),
  ],
  substring: [
    overload([string, integer], 'string', ([text, start]) => slice(text, count(start))),
    overload([string, integer, integer], 'string', ([text, start, size]) =>
      slice(text, count(start), count(start) + count(size)),
    ),
  ],
  replace: [
    overload([string, string, string], 'string', ([text, search, replacement], { memory }) => {
      const parts = search === '' ? ['', ...text, ''] : text.split(search);
      memory.check(2 * parts.length * replacement.length);
      return parts.join(replacement);
    }),
  ],
  split: [
    overload([string, string], strings, ([text, separator]) => split(text, separator)),
    overload([string, list], strings, ([text, separators]) =>
      separators.every((separator) => typeof separator === 'string')
        ? separators.reduce((parts, separator) => parts.flatMap((part) => split(part, separator)), [text])
        : null,
    ),
  ],
};
