import { didYouMean, type Span, TriviumError } from '@trivium/errors';
import { EOF, type IParserErrorMessageProvider, type IToken, tokenLabel, tokenMatcher } from 'chevrotain';
import { infixPrecedence } from '../syntax/precedence';
import * as tokens from './lexer';

const LONGEST_QUOTE = 128;

export const END_OF_STATEMENT = 'the end of the statement';
export const AN_OPERATOR = 'an operator';

/** Keeps what Chevrotain expected as data, a line each: its own description, then the tokens that would have done. */
export const expectations: IParserErrorMessageProvider = {
  buildMismatchTokenMessage: ({ expected }) => tokenLabel(expected),
  buildNotAllInputParsedMessage: () => END_OF_STATEMENT,
  buildEarlyExitMessage: ({ customUserDescription }) => customUserDescription ?? '',
  buildNoViableAltMessage: ({ expectedPathsPerAlt, customUserDescription }) =>
    [customUserDescription ?? '', ...expectedPathsPerAlt.flat(2).map(tokenLabel)].join('\n'),
};

export function eitherOf(choices: readonly string[]): string {
  const distinct = [...new Set(choices)];
  return distinct.length > 1 ? `${distinct.slice(0, -1).join(', ')} or ${distinct.at(-1)}` : distinct.join('');
}

export class SqlSyntaxError extends TriviumError {
  /** The phrases of keywords that could have stood where the error is. */
  readonly keywords: readonly string[];

  constructor(
    readonly expected: string,
    found: IToken,
    readonly span: Span,
    candidates: readonly string[],
  ) {
    const phrases = candidates.flatMap((phrase) => (phrase === AN_OPERATOR ? [...infixPrecedence.keys()] : phrase));
    const keywords = [...new Set(phrases.filter((phrase) => /^[A-Z_ ]+$/.test(phrase)))];
    super('SYNTAX_ERROR', `Expected ${expected} but found ${describe(found)}.`, {
      span,
      hint: hintFor(expected, found, keywords),
    });
    this.keywords = keywords;
  }
}

function hintFor(expected: string, found: IToken, keywords: readonly string[]): string | undefined {
  if (found.image === '`') return 'Names are quoted with double quotes.';
  if (tokenMatcher(found, tokens.Name)) {
    // Keywords are short, so many are near: FORM is as near to OR as it is to FROM.
    const alike = keywords.filter((phrase) => phrase.startsWith(found.image.charAt(0).toUpperCase()));
    return didYouMean(
      found.image,
      alike.map((phrase) => phrase.replace(/ .*/, '')),
    );
  }
  const isReserved = expected === 'a name' && tokenMatcher(found, tokens.Word);
  return isReserved
    ? `${found.image.toUpperCase()} is a reserved word: write it in double quotes to use it as a name.`
    : undefined;
}

function describe(token: IToken): string {
  const { tokenType, image } = token;
  if (tokenType === EOF) return END_OF_STATEMENT;
  if (tokenType === tokens.Unclosed) return image.startsWith('/') ? 'an unclosed comment' : 'an unclosed quote';
  if (/^\p{Cc}$/u.test(image)) return `U+${image.charCodeAt(0).toString(16).toUpperCase().padStart(4, '0')}`;
  // A string may be a password.
  if (tokenMatcher(token, tokens.StringLiteral)) return 'a string';
  return tokenType === tokens.QuotedName ? image.slice(0, LONGEST_QUOTE) : `"${image.slice(0, LONGEST_QUOTE)}"`;
}
