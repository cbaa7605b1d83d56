import { messageOf, type Span, TriviumError } from '@trivium/errors';
import { requireMemoryToParse } from '@trivium/resources';
import { type Token, tokenizer } from 'acorn';

/** Only the values are kept. */
const BYTES_PER_TOKEN = 50;

export interface Lexeme extends Span {
  /** `name`, `string`, `num`, `regexp`, `eof`, or the punctuation itself. */
  readonly kind: string;
  /** A string's content; otherwise the text as written. */
  readonly text: string;
}

export const syntaxError = (message: string, span: Span): TriviumError =>
  new TriviumError('SYNTAX_ERROR', message, { span });

/** JavaScript's tokens, one ahead. */
export class Tokens {
  current: Lexeme;
  /** Where the last token that was taken ended. */
  end = 0;
  private readonly source: { getToken(): Token };

  constructor(readonly text: string) {
    requireMemoryToParse(text, 'javascript', BYTES_PER_TOKEN);
    this.source = tokenizer(text, { ecmaVersion: 2022 });
    this.current = this.read();
  }

  take(): Lexeme {
    const taken = this.current;
    this.end = taken.end;
    this.current = this.read();
    return taken;
  }

  accept(kind: string): boolean {
    return this.current.kind === kind && Boolean(this.take());
  }

  expect(kind: string, wanted = `"${kind}"`): Lexeme {
    if (this.current.kind !== kind) throw this.unexpected(wanted);
    return this.take();
  }

  unexpected(wanted: string): TriviumError {
    const { kind, start, end } = this.current;
    const found =
      kind === 'eof' ? 'the end of the statement' : `"${this.text.slice(start, Math.min(end, start + 40))}"`;
    return syntaxError(`Expected ${wanted}, but found ${found}.`, this.current);
  }

  private read(): Lexeme {
    let token: Token;
    try {
      token = this.source.getToken();
    } catch (thrown) {
      const start = thrown instanceof SyntaxError && 'pos' in thrown ? Number(thrown.pos) : this.end;
      throw syntaxError(
        `${messageOf(thrown)
          .replace(/ \(\d+:\d+\)$/, '')
          .slice(0, 200)}.`,
        { start, end: start + 1 },
      );
    }
    const { type, start, end } = token;
    const text = 'value' in token && typeof token.value === 'string' ? token.value : this.text.slice(start, end);
    if (type.keyword) return { kind: 'name', text, start, end };
    // Half of a surrogate pair has no UTF-8, and would come back from a store as U+FFFD.
    if (type.label === 'string') return { kind: 'string', text: text.replace(/\p{Surrogate}/gu, '\ufffd'), start, end };
    return { kind: ['name', 'num', 'regexp', 'eof'].includes(type.label) ? type.label : text, text, start, end };
  }
}
