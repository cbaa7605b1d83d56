import { charactersGiving, type Folding } from '@trivium/algebra';
import { TriviumError } from '@trivium/errors';

export interface LikePattern {
  /** What every match starts with, which an index can seek. */
  readonly prefix: string;
  readonly regex: string;
}

const literally = (character: string): string =>
  /\w/.test(character) ? character : `\\x{${character.codePointAt(0)?.toString(16)}}`;

function oneOf(characters: readonly string[]): string {
  if (characters.length <= 1) return characters.map(literally)[0] ?? '(?!)';
  return `[${characters.map(literally).join('')}]`;
}

/** For Java's regular expressions. Each run between two `%` is matched once, at its first place, so nothing backtracks. */
export function translateLike(pattern: string, escape?: string, folding?: Folding): LikePattern {
  if (escape && [...escape].length > 1) throw new TriviumError('INVALID_ARGUMENT', 'An escape must be one character.');
  const runs: string[] = [];
  let [run, prefix] = ['', ''];
  let [isEscaped, inPrefix] = [false, folding === undefined];
  for (const character of pattern) {
    if (!isEscaped && character === escape) {
      isEscaped = true;
    } else if (isEscaped || (character !== '%' && character !== '_')) {
      isEscaped = false;
      run += oneOf(charactersGiving(character, folding));
      if (inPrefix) prefix += character;
    } else {
      inPrefix = false;
      if (character === '%') runs.push(run);
      run = character === '%' ? '' : `${run}.`;
    }
  }
  if (isEscaped) throw new TriviumError('INVALID_ARGUMENT', 'A LIKE pattern must not end with its escape character.');
  const [first, ...middle] = runs;
  const start = first === undefined ? '' : `${first}${middle.map((each) => `(?>.*?${each})`).join('')}.*`;
  return { prefix, regex: `(?s)${start}${run}` };
}
