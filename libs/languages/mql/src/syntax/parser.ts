import type { ParameterSpec } from '@trivium/contracts';
import { type Span, TriviumError } from '@trivium/errors';
import type { Term } from './term';
import { Tokens } from './tokens';
import { ValueParser } from './value-parser';

/** One name in `db.reviews.find({}).limit(1)`, with its arguments if it is called. */
export interface Link {
  readonly name: string;
  readonly args?: readonly Term[];
  readonly span: Span;
}

/** The shell's helpers are read as the calls that they stand for: `use x` as `db.use('x')`. */
export type Statement = readonly Link[];

export interface Script {
  readonly statements: readonly Statement[];
  readonly spans: readonly Span[];
  readonly parameters: readonly ParameterSpec[];
  readonly operators: ReadonlyMap<string, Span>;
}

/** Polypheny lets these take a name without quotes. */
const TAKES_BARE_NAME = ['createCollection', 'store'];

class ScriptParser {
  private readonly tokens: Tokens;
  private readonly values: ValueParser;

  constructor(text: string, maxDepth: number) {
    this.tokens = new Tokens(text);
    this.values = new ValueParser(this.tokens, maxDepth);
  }

  async script(): Promise<Script> {
    const { tokens } = this;
    const statements: Statement[] = [];
    const spans: Span[] = [];
    do {
      const { start } = tokens.current;
      statements.push(await this.statement());
      spans.push({ start, end: tokens.end });
      const isNewLine = tokens.text.slice(tokens.end, tokens.current.start).includes('\n');
      if (!isNewLine && tokens.current.kind !== 'eof') tokens.expect(';', 'the end of the statement');
      while (tokens.accept(';'));
    } while (tokens.current.kind !== 'eof');
    return { statements, spans, parameters: this.values.parameters, operators: this.values.operators };
  }

  private async statement(): Promise<Statement> {
    const { tokens } = this;
    const first = tokens.expect('name', 'a statement such as db.collection.find()');
    if (['use', 'show'].includes(first.text) && ['name', 'string', 'num', '('].includes(tokens.current.kind)) {
      const args = tokens.accept('(') ? this.values.list(')', () => this.values.value()) : [this.word()];
      return [
        { name: 'db', span: first },
        { name: first.text, args, span: first },
      ];
    }
    const links: Link[] = [{ name: first.text, span: first }];
    for (let link = await this.link(); link; link = await this.link()) links.push(link);
    if (!links.at(-1)?.args) throw tokens.unexpected('a method call');
    return links;
  }

  private async link(): Promise<Link | undefined> {
    const { tokens, values } = this;
    const isBracketed = tokens.accept('[');
    if (!isBracketed && !tokens.accept('.')) return undefined;
    const span = isBracketed ? tokens.expect('string', 'a name in quotes') : tokens.expect('name', 'a name');
    if (isBracketed) tokens.expect(']');
    const argument = (): Term | Promise<Term> =>
      TAKES_BARE_NAME.includes(span.text) && tokens.current.kind === 'name' ? this.word() : values.argument();
    return { name: span.text, span, args: tokens.accept('(') ? await values.longList(')', argument) : undefined };
  }

  /** A string, or tokens with no space between them, as in `my-db`. */
  private word(): string {
    const { tokens } = this;
    const first = tokens.take();
    if (first.kind === 'string') return first.text;
    while (tokens.current.start === tokens.end && ['name', 'num', '-'].includes(tokens.current.kind)) tokens.take();
    return tokens.text.slice(first.start, tokens.end);
  }
}

export const parseScript = (text: string, maxDepth: number): Promise<Script> =>
  new ScriptParser(text, maxDepth).script();

/** None for a text that does not parse, or whose parameters are counted through its statements: that runs as a whole. */
export async function splitMqlScript(
  text: string,
  maxDepth: number,
  areArgumentsNamed: boolean,
): Promise<readonly Span[]> {
  try {
    const { spans, parameters } = await parseScript(text, maxDepth);
    return parameters.every(({ name }) => areArgumentsNamed && name !== undefined) ? spans : [];
  } catch (error) {
    if (error instanceof TriviumError) return [];
    throw error;
  }
}
