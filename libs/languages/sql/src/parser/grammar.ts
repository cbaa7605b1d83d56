import type { SqlDialect } from '@trivium/algebra';
import { notSupported, type Span, TriviumError } from '@trivium/errors';
import { EmbeddedActionsParser, EOF, type IToken, type ParserMethod, tokenMatcher, type TokenType } from 'chevrotain';
import type { Identifier, Name } from '../syntax/expression';
import * as tokens from './lexer';
import { spanOfToken, tokenFor, unquote } from './lexer';
import { eitherOf, expectations, SqlSyntaxError } from './syntax-error';

export type Rule<T> = ParserMethod<[], T>;

const LONGEST_NAME = 128;

const phrases = new Map<string, readonly TokenType[]>();

function tokensOf(phrase: string): readonly TokenType[] {
  let types = phrases.get(phrase);
  if (!types) phrases.set(phrase, (types = phrase.split(' ').map(tokenFor)));
  return types;
}

/**
 * The base of the SQL grammar, which each subclass extends by one subject.
 *
 * Chevrotain chooses between alternatives on one token. Optional parts are opened by a phrase, such as `ORDER BY`, that
 * `accept` tests as it parses. They need no lookahead analysis, which keeps construction to a few milliseconds, and
 * Chevrotain does not record them: so an alternative never starts with one, and none holds an OR outside a rule.
 */
export abstract class Grammar extends EmbeddedActionsParser {
  protected dialect: SqlDialect = 'polypheny';
  private depth = 0;
  private maxDepth = 0;
  private textLength = 0;
  /** The furthest token at which optional phrases failed, and what was left of each. */
  private furthest: { token?: IToken; rests: string[] } = { rests: [] };

  constructor() {
    super(tokens.vocabulary, { maxLookahead: 1, skipValidations: true, errorMessageProvider: expectations });
  }

  protected run<T>(rule: Rule<T>, text: string, maxDepth: number): T {
    this.input = tokens.tokenize(text, this.dialect).tokens;
    [this.depth, this.maxDepth, this.textLength] = [0, maxDepth, text.length];
    try {
      const result = rule.call(this);
      const [error] = this.errors;
      if (!error) return result;
      const [description = '', ...alternatives] = error.message.split('\n');
      throw this.syntaxError(description || eitherOf(alternatives), error.token, [description, ...alternatives]);
    } finally {
      // The parser is shared, and must not keep a large statement alive.
      this.input = [];
      this.furthest = { rests: [] };
    }
  }

  private syntaxError(expected: string, found: IToken, alternatives: readonly string[]): SqlSyntaxError {
    const { token, rests } = this.furthest;
    // An optional phrase got further than the error: in `ORDER x`, what is wrong is the missing BY.
    if (token && this.spanOf(token).start > this.spanOf(found).start)
      return new SqlSyntaxError(eitherOf(rests), token, this.spanOf(token), rests);
    return new SqlSyntaxError(expected, found, this.spanOf(found), [
      ...alternatives,
      ...(token === found ? rests : []),
    ]);
  }

  private spanOf(token: IToken): Span {
    return token.tokenType === EOF ? { start: this.textLength, end: this.textLength } : spanOfToken(token);
  }

  protected fail(expected: string): never {
    throw this.syntaxError(expected, this.LA(1), []);
  }

  protected nested<T>(parse: () => T): T {
    this.checkDepth(++this.depth);
    const result = parse();
    this.depth--;
    return result;
  }

  private checkDepth(depth: number): void {
    if (depth > this.maxDepth && !this.RECORDING_PHASE) {
      const message = `The statement is nested more than ${this.maxDepth} levels deep (nestingDepth).`;
      throw new TriviumError('LIMIT_EXCEEDED', message, { span: this.spanFrom(this.LA(0).startOffset) });
    }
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
    const types = tokensOf(phrase);
    let matched = 0;
    while (this.LA(matched + 1).tokenType === types[matched]) matched++;
    if (matched === types.length) this.expect(phrase);
    else this.noteMissing(matched === 0 ? phrase : phrase.split(' ').slice(matched).join(' '), this.LA(matched + 1));
    return matched === types.length;
  }

  protected noteMissing(rest: string, token: IToken): void {
    const { furthest } = this;
    if (furthest.token === token) furthest.rests.push(rest);
    else if (!furthest.token || this.spanOf(token).start > this.spanOf(furthest.token).start)
      this.furthest = { token, rests: [rest] };
  }

  protected acceptOne<const T extends string>(choices: readonly T[]): T | undefined {
    return choices.find((phrase) => this.accept(phrase));
  }

  protected expectOne<const T extends string>(choices: readonly [T, ...T[]]): T {
    return this.RECORDING_PHASE ? choices[0] : (this.acceptOne(choices) ?? this.fail(eitherOf(choices)));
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
    while (this.at('.') && !this.at('*', 2)) this.checkDepth(parts.push(this.behind('.', this.word)));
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
