import { charactersGiving, type Folding, type OperatorSupport, patternTokens } from '@trivium/algebra';
import { TriviumError } from '@trivium/errors';
import { BSONRegExp } from '@trivium/values';
import { bind, type Code, hasType, sqlView, TEXT_TYPES, when } from '../code';
import type { Term } from '../term';
import { anyArguments, computed, propagating, type Rendering, type Renderings } from './rendering';

const onText: readonly OperatorSupport[] = [{ args: [['text']] }];

export interface LikePattern {
  readonly regex: BSONRegExp;
  readonly mayMatchHex: boolean;
}

const quote = (character: string): string =>
  character === '\0' ? '\\x00' : character.replace(/[\\^$.*+?()[\]{}|]/, '\\$&');

function oneOf(characters: readonly string[]): string {
  if (characters.length <= 1) return characters.map(quote)[0] ?? '(?!)';
  return `[${characters.join('')}]`;
}

/** Undefined if the pattern or the escape is NULL. With a folding, it matches the texts whose LOWER or UPPER would match. */
export function likePattern([pattern, escape]: readonly Term[], folding?: Folding): LikePattern | undefined {
  const mark = escape ? escape.constant : '';
  if (typeof pattern?.constant !== 'string' || typeof mark !== 'string') return undefined;
  const runs = [''];
  let mayMatchHex = true;
  for (const [character, isEscaped] of patternTokens(pattern.constant, mark)) {
    if (character === '%' && !isEscaped) runs.push('');
    else if (character === '_' && !isEscaped) runs[runs.length - 1] += '.';
    else {
      const spellings = charactersGiving(character, folding);
      mayMatchHex &&= spellings.some((each) => /[0-9a-f]/.test(each));
      runs[runs.length - 1] += oneOf(spellings);
    }
  }
  const [first, last] = [runs.shift(), runs.pop()];
  if (first === '' && last === '' && runs.length === 1)
    return { regex: new BSONRegExp(runs.join(''), 's'), mayMatchHex };
  // Taking each run where it first fits, for good, keeps the server's backtracking matcher from going back over it.
  const middle = runs.map((run) => `(?>.*?${run})`).join('');
  const end = last === undefined ? '\\z' : last && `.*${last}\\z`;
  return { regex: new BSONRegExp(`^${first}${middle}${end}`, 's'), mayMatchHex };
}

const ifText = (code: Code): Code => bind(code, (value) => when(hasType(value, ...TEXT_TYPES), sqlView(value), null));

const trimming = (operator: string): Rendering =>
  propagating(onText, (_, input, chars) => ({ [operator]: { input, chars } }));

const MAX_LENGTH = 2 ** 31 - 1;

export const textRenderings: Renderings = {
  if_text: computed(anyArguments, ({ args: [arg] }) => ifText(arg.code)),
  like: computed([{ args: [['text']], constantsFrom: 1, foldsCase: true }], ({ args: [subject, ...rest], folding }) => {
    const regex = likePattern(rest, folding)?.regex;
    if (!regex) return null;
    return bind(ifText(subject.code), (input) => when({ $eq: [input, null] }, null, { $regexMatch: { input, regex } }));
  }),
  '||': propagating(onText, (_, ...parts) => ({ $concat: parts })),
  char_length: propagating(onText, (_, text) => ({ $strLenCP: text })),
  trim: trimming('$trim'),
  ltrim: trimming('$ltrim'),
  rtrim: trimming('$rtrim'),
  position: propagating(onText, (_, part, text) =>
    when({ $eq: [part, ''] }, 1, { $add: [{ $indexOfCP: [text, part] }, 1] }),
  ),
  starts_with: propagating(onText, (_, text, part) => ({ $eq: [{ $substrCP: [text, 0, { $strLenCP: part }] }, part] })),
  substring: propagating([{ args: [['text'], ['integer']] }], ({ faults }, text, start, length = MAX_LENGTH * 2) => {
    const skipped = { $subtract: [{ $max: [start, 1] }, 1] };
    const wanted = { $add: [length, { $min: [{ $subtract: [start, 1] }, 0] }] };
    const negative = faults.raise(
      () => new TriviumError('INVALID_ARGUMENT', 'The length of a substring cannot be negative.'),
    );
    return when({ $lt: [length, 0] }, negative, {
      $substrCP: [text, skipped, { $min: [{ $max: [wanted, 0] }, MAX_LENGTH] }],
    });
  }),
};
