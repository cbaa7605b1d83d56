import { notSupported, type Span } from '@trivium/errors';
import {
  EmbeddedActionsParser,
  EOF,
  type IParserErrorMessageProvider,
  type IToken,
  tokenLabel,
  tokenMatcher,
  type TokenType,
} from 'chevrotain';
import { unquoteName } from './literals';
import { AnyName, spanOf, syntaxError, token, tokenize, tooDeep, vocabulary } from './tokens';
import type { Name } from './tree';

const found = (actual: IToken | undefined): string =>
  !actual || actual.tokenType === EOF ? 'the end of the statement' : `"${actual.image.slice(0, 40)}"`;

const messages: IParserErrorMessageProvider = {
  buildMismatchTokenMessage: ({ expected, actual }) => `Expected ${tokenLabel(expected)}, but found ${found(actual)}.`,
  buildNotAllInputParsedMessage: ({ firstRedundant }) =>
    `Expected a clause or the end, but found ${found(firstRedundant)}.`,
  buildNoViableAltMessage: ({ customUserDescription, actual }) =>
    `Expected ${customUserDescription}, but found ${found(actual[0])}.`,
  buildEarlyExitMessage: ({ actual }) => `Did not expect ${found(actual[0])}.`,
};

/** A way on: what to parse, and when to choose it if its first token is not enough to tell. */
type Alternative<T> = (() => T) | readonly [gate: () => boolean, parse: () => T];

/**
 * What the rules of the grammar are made with. Chevrotain looks one token ahead, which keeps the parser quick to
 * construct; gates look further. It runs each rule once on dummy values to record the grammar, so whatever inspects a
 * value is inside ACTION. Within one rule, each choice, each option and each loop has an index of its own.
 */
export abstract class Grammar extends EmbeddedActionsParser {
  private widths: ReadonlyMap<IToken, number> = new Map();
  private depth = 0;
  private maxDepth = 0;

  constructor() {
    super(vocabulary, { maxLookahead: 1, skipValidations: true, errorMessageProvider: messages });
  }

  protected parseWith<T>(rule: () => T, text: string, nestingDepth: number): T {
    const { tokens, widths } = tokenize(text, nestingDepth);
    [this.input, this.widths, this.depth, this.maxDepth] = [tokens, widths, 0, nestingDepth];
    try {
      const result = rule();
      const [error] = this.errors;
      if (!error) return result;
      const span = error.token.tokenType === EOF ? { start: text.length, end: text.length } : spanOf(error.token);
      throw syntaxError('UnexpectedSyntax', error.message, span);
    } finally {
      [this.input, this.widths] = [[], new Map()];
    }
  }

  /** Consumes keywords and symbols, and gives the last. */
  protected expect(first: string, ...more: readonly string[]): IToken {
    return more.reduce((_, text) => this.CONSUME(token(text)), this.CONSUME(token(first)));
  }

  protected accept(index: number, first: string, ...more: readonly string[]): boolean {
    const gate = (): boolean => this.at(1, first, ...more);
    return this.option(index, { GATE: gate, DEF: () => this.expect(first, ...more) }) !== undefined;
  }

  /** What follows the keyword or symbol, if that comes next. */
  protected following<T>(index: number, text: string, parse: () => T): T | undefined {
    return this.option(index, () => this.after(text, parse));
  }

  protected after<T>(text: string, parse: () => T): T {
    this.expect(text);
    return parse();
  }

  protected between<T>(open: string, parse: () => T, close: string): T {
    const result = this.after(open, parse);
    this.expect(close);
    return result;
  }

  protected separated<T>(index: number, parse: () => T, separator = ','): T[] {
    const items = [parse()];
    this.many(index, () => items.push(this.after(separator, parse)));
    return items;
  }

  protected repeated<T>(index: number, parse: () => T, gate?: () => boolean): T[] {
    const items: T[] = [];
    this.many(index, { GATE: gate, DEF: () => items.push(parse()) });
    return items;
  }

  /** The first that fits wins. */
  protected choice<T>(index: number, expected: string, alternatives: readonly Alternative<T>[]): T {
    const DEF = alternatives.map((each) =>
      typeof each === 'function' ? { ALT: each } : { GATE: each[0], ALT: each[1] },
    );
    return this.or<T>(index, { DEF, ERR_MSG: expected });
  }

  /** Consumes one of the keywords or symbols, and gives it. */
  protected oneOf<const Text extends string>(index: number, ...texts: readonly Text[]): Text {
    return this.choice(
      index,
      texts.join(' or '),
      texts.map((text) => () => this.after(text, () => text)),
    );
  }

  protected name(): Name {
    const word = this.CONSUME(AnyName);
    return { text: unquoteName(word.image), span: spanOf(word) };
  }

  protected refuse(what: string, start: number): void {
    this.ACTION(() => {
      throw notSupported(what, { span: this.spanFrom(start) });
    });
  }

  /** Whether these keywords, symbols or kinds of token come, from that many tokens ahead. */
  protected at(ahead: number, ...expected: readonly (string | TokenType)[]): boolean {
    return expected.every((each, index) =>
      tokenMatcher(this.LA(ahead + index), typeof each === 'string' ? token(each) : each),
    );
  }

  /** How far ahead the token after this one is, or after its closing bracket. */
  protected beyond(ahead: number): number {
    return ahead + (this.widths.get(this.LA(ahead)) ?? 0) + 1;
  }

  /** The first of the symbols that comes at this level of brackets, from that many tokens ahead. */
  protected firstAmong(from: number, ...texts: readonly string[]): string | undefined {
    for (let ahead = from; !this.at(ahead, EOF); ahead = this.beyond(ahead))
      if (texts.includes(this.LA(ahead).image)) return this.LA(ahead).image;
    return undefined;
  }

  protected get offset(): number {
    return this.LA(1).startOffset;
  }

  protected spanFrom(start: number): Span {
    return { start, end: spanOf(this.LA(0)).end };
  }

  protected located<T extends object>(parse: () => T): T & { readonly span: Span } {
    const start = this.offset;
    return { ...parse(), span: this.spanFrom(start) };
  }

  /** Counts a level of nesting that brackets do not show. It lasts until the enclosing `nested` ends. */
  protected deepen(): void {
    this.ACTION(() => {
      if (++this.depth > this.maxDepth) throw tooDeep(this.maxDepth, spanOf(this.LA(0)));
    });
  }

  protected nested<T>(parse: () => T): T {
    const { depth } = this;
    this.deepen();
    const result = parse();
    this.depth = depth;
    return result;
  }
}
