import { didYouMean, notSupported, type Span, TriviumError } from '@trivium/errors';
import {
  EmbeddedActionsParser,
  EOF,
  type IParserErrorMessageProvider,
  type IToken,
  type ParserMethod,
  tokenLabel,
  tokenMatcher,
  type TokenType,
} from 'chevrotain';
import type { Identifier, Name } from '../syntax/expression';
import * as tokens from './lexer';
import { spanOfToken, tokenFor, unquote } from './lexer';

export type Rule<T> = ParserMethod<[], T>;

const LONGEST_NAME = 128;

/** Keeps what Chevrotain expected as data: `SqlSyntaxError` words the message. */
const expectations: IParserErrorMessageProvider = {
  buildMismatchTokenMessage: ({ expected }) => tokenLabel(expected),
  buildNotAllInputParsedMessage: () => 'the end of the statement',
  buildEarlyExitMessage: ({ customUserDescription }) => customUserDescription ?? '',
  buildNoViableAltMessage: ({ expectedPathsPerAlt, customUserDescription }) =>
    [customUserDescription ?? '', ...expectedPathsPerAlt.flat(2).map(tokenLabel)].join('\n'),
};

export class SqlSyntaxError extends TriviumError {
  /** @param candidates the keywords and symbols that could have stood where the error is */
  constructor(
    expected: string,
    found: IToken,
    span: Span,
    readonly candidates: readonly string[],
  ) {
    const hint = tokenMatcher(found, tokens.Name)
      ? didYouMean(
          found.image,
          candidates.map((phrase) => phrase.replace(/ .*/, '')),
        )
      : expected === 'a name' && tokenMatcher(found, tokens.Word)
        ? `${found.image.toUpperCase()} is a reserved word: write it in double quotes to use it as a name.`
        : undefined;
    super('SYNTAX_ERROR', `Expected ${expected} but found ${describe(found)}.`, { span, hint });
  }
}

function describe({ tokenType, image }: IToken): string {
  if (tokenType === EOF) return 'the end of the statement';
  if (tokenType === tokens.Unclosed) return image.startsWith('/') ? 'an unclosed comment' : 'an unclosed quote';
  // A string may be a password.
  if (tokenType === tokens.StringLiteral) return 'a string';
  return tokenType === tokens.QuotedName ? image.slice(0, LONGEST_NAME) : `"${image.slice(0, LONGEST_NAME)}"`;
}

const phrases = new Map<string, readonly TokenType[]>();

function tokensOf(phrase: string): readonly TokenType[] {
  let types = phrases.get(phrase);
  if (!types) phrases.set(phrase, (types = phrase.split(' ').map(tokenFor)));
  return types;
}

const oneOfText = (choices: readonly string[]): string =>
  choices.length > 1 ? `${choices.slice(0, -1).join(', ')} or ${choices.at(-1)}` : choices.join('');

/**
 * The base of the SQL grammar, which each subclass extends by one subject.
 *
 * Chevrotain chooses between alternatives on one token. Optional parts are opened by a phrase, such as `ORDER BY`, that
 * `accept` tests as it parses. They need no lookahead analysis, which keeps construction to a few milliseconds, and
 * Chevrotain does not record them: so an alternative never starts with one, and none holds an OR outside a rule.
 */
export abstract class Grammar extends EmbeddedActionsParser {
  private depth = 0;
  private maxDepth = 0;
  private textLength = 0;
  private triedAt?: IToken;
  private tried: string[] = [];

  constructor() {
    super(tokens.vocabulary, { maxLookahead: 1, skipValidations: true, errorMessageProvider: expectations });
  }

  protected run<T>(rule: Rule<T>, text: string, maxDepth: number): T {
    this.input = tokens.tokenize(text).tokens;
    [this.depth, this.maxDepth, this.textLength] = [0, maxDepth, text.length];
    try {
      const result = rule.call(this);
      const [error] = this.errors;
      if (!error) return result;
      const [description = '', ...alternatives] = error.message.split('\n');
      throw this.syntaxError(description || oneOfText([...new Set(alternatives)]), error.token, [
        description,
        ...alternatives,
      ]);
    } finally {
      // The parser is shared, and must not keep a large statement alive.
      this.input = [];
      this.triedAt = undefined;
    }
  }

  private syntaxError(expected: string, found: IToken, alternatives: readonly string[]): SqlSyntaxError {
    const span = found.tokenType === EOF ? { start: this.textLength, end: this.textLength } : spanOfToken(found);
    const candidates = [...alternatives, ...(found === this.triedAt ? this.tried : [])];
    return new SqlSyntaxError(
      expected,
      found,
      span,
      candidates.filter((phrase) => /^[A-Z]/.test(phrase)),
    );
  }

  protected fail(expected: string): never {
    throw this.syntaxError(expected, this.LA(1), []);
  }

  protected nested<T>(parse: () => T): T {
    if (++this.depth > this.maxDepth && !this.RECORDING_PHASE) {
      const message = `The statement is nested more than ${this.maxDepth} levels deep (nestingDepth).`;
      throw new TriviumError('LIMIT_EXCEEDED', message, { span: this.spanFrom(this.LA(0).startOffset) });
    }
    const result = parse();
    this.depth--;
    return result;
  }

  protected get offset(): number {
    return this.LA(1).startOffset;
  }

  protected spanFrom(start: number): Span {
    const last = this.LA(0);
    return { start, end: last.startOffset + last.image.length };
  }

  protected peek(type: TokenType, ahead = 1): boolean {
    return tokenMatcher(this.LA(ahead), type);
  }

  /** Whether a phrase of keywords and symbols comes next. */
  protected at(phrase: string, ahead = 1): boolean {
    return tokensOf(phrase).every((type, index) => this.LA(ahead + index).tokenType === type);
  }

  protected expect(phrase: string): void {
    for (const type of tokensOf(phrase)) this.CONSUME(type);
  }

  protected accept(phrase: string): boolean {
    if (!this.at(phrase)) {
      this.noteTried(phrase);
      return false;
    }
    this.expect(phrase);
    return true;
  }

  protected noteTried(phrase: string): void {
    if (this.triedAt !== this.LA(1)) [this.triedAt, this.tried] = [this.LA(1), []];
    this.tried.push(phrase);
  }

  protected acceptOne<const T extends string>(choices: readonly T[]): T | undefined {
    return choices.find((phrase) => this.accept(phrase));
  }

  protected expectOne<const T extends string>(choices: readonly [T, ...T[]]): T {
    return this.RECORDING_PHASE ? choices[0] : (this.acceptOne(choices) ?? this.fail(oneOfText(choices)));
  }

  /** Names a feature that SQL has and we lack, in place of a syntax error. */
  protected refuse(...features: readonly string[]): void {
    const feature = features.find((phrase) => this.at(phrase));
    if (feature) throw notSupported(feature, { span: spanOfToken(this.LA(1)) });
  }

  /** `[phrase rule]` */
  protected after<T>(phrase: string, rule: Rule<T>): T | undefined {
    return this.accept(phrase) ? this.SUBRULE(rule) : undefined;
  }

  /** `phrase rule` */
  protected behind<T>(phrase: string, rule: Rule<T>): T {
    this.expect(phrase);
    return this.SUBRULE(rule);
  }

  /** `rule [, rule]...` */
  protected list<T>(rule: Rule<T>): [T, ...T[]] {
    const items: [T, ...T[]] = [this.SUBRULE(rule)];
    while (this.accept(',')) items.push(this.SUBRULE(rule));
    return items;
  }

  /** `[phrase rule [, rule]...]` */
  protected listAfter<T>(phrase: string, rule: Rule<T>): T[] {
    return this.accept(phrase) ? this.list(rule) : [];
  }

  protected parenthesized<T>(parse: () => T): T {
    this.expect('(');
    const result = parse();
    this.expect(')');
    return result;
  }

  private identifierOf(token: IToken): Identifier {
    const quoted = token.tokenType === tokens.QuotedName;
    const name = quoted ? unquote(token) : token.image;
    const span = spanOfToken(token);
    if (name === '' || name.includes('\0') || (name.length > LONGEST_NAME && !this.RECORDING_PHASE)) {
      throw new TriviumError('SYNTAX_ERROR', `A name has 1 to ${LONGEST_NAME} characters, and no U+0000.`, { span });
    }
    return { name, quoted, span };
  }

  protected readonly identifier = this.RULE('identifier', () => this.identifierOf(this.CONSUME(tokens.Name)));

  /** Where nothing but a name can stand, a reserved word is one too. */
  protected readonly word = this.RULE('word', () => this.identifierOf(this.CONSUME(tokens.Word)));

  protected readonly name = this.RULE('name', (): Name => {
    const parts: [Identifier, ...Identifier[]] = [this.SUBRULE(this.identifier)];
    while (this.at('.') && !this.at('*', 2)) parts.push(this.behind('.', this.word));
    return parts;
  });

  protected readonly columnList = this.RULE('columnList', () => this.parenthesized(() => this.list(this.identifier)));

  protected optionalColumnList(): readonly Identifier[] {
    return this.at('(') ? this.SUBRULE(this.columnList) : [];
  }

  protected readonly string = this.RULE('string', () => unquote(this.CONSUME(tokens.StringLiteral)));

  protected readonly integer = this.RULE('integer', (): number => {
    if (this.peek(tokens.NumberLiteral) && !/^\d{1,15}$/.test(this.LA(1).image)) this.fail('a whole number');
    return Number(this.CONSUME(tokens.NumberLiteral).image);
  });
}
