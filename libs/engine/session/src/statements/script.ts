import type { Result, ScriptPart, ScriptResult, StatementText } from '@trivium/contracts';
import { required, type Span, toTriviumError, TriviumError } from '@trivium/errors';
import { splitScript } from '@trivium/sql';
import type { Connection } from '../connection';
import { ScriptProgress } from './script-progress';

/** None where the text runs as it is. */
export async function partsOfScript({ language, text }: StatementText): Promise<readonly ScriptPart[]> {
  if (language === 'cypher' && text.includes(';')) return (await import('@trivium/cypher')).splitCypherScript(text);
  const parts = language === 'sql' ? splitScript(text) : [];
  return parts.length > 1 ? parts : [];
}

async function drain(result: Result): Promise<void> {
  if (result.kind !== 'rows') return;
  for (let unread; (unread = await result.cursor.peek());) result.cursor.advance(unread.batch.length - unread.start);
}

export type RunPart = (text: string, namespace: string | undefined) => Promise<Result>;

/** Runs the statements of a script in turn, and stops at the first that fails. */
export class ScriptRun {
  private readonly progress: ScriptProgress;
  private readonly earlierCancellations: number;
  private namespace: string | undefined;

  constructor(
    private readonly connection: Connection,
    private readonly script: StatementText,
    private readonly parts: readonly ScriptPart[],
    private readonly run: RunPart,
  ) {
    this.progress = new ScriptProgress(connection, parts.length);
    this.earlierCancellations = connection.cancellations;
    this.namespace = script.namespace;
  }

  async *results(): AsyncGenerator<ScriptResult, void> {
    for (const [index, span] of this.parts.entries()) {
      const result = await this.runPart(index);
      const isLast = index === this.parts.length - 1;
      yield { span, result, isLast };
      if (!isLast) await drain(result);
    }
  }

  /** As in Polypheny, where a script has one result. */
  async firstResult(): Promise<Result> {
    const first = await this.runPart(0);
    try {
      for (let index = 1; index < this.parts.length; index++) await drain(await this.runPart(index));
    } catch (error) {
      if (first.kind === 'rows') await first.cursor.close();
      throw error;
    }
    return first;
  }

  private async runPart(index: number): Promise<Result> {
    const part = required(this.parts[index]);
    const before = this.connection.settings.namespace;
    const fail = (thrown: unknown): never => {
      throw this.placed(part, thrown, this.progress.describeFailure(index));
    };
    if (this.connection.cancellations > this.earlierCancellations)
      fail(new TriviumError('CANCELLED', 'The script was cancelled before this statement.'));
    const text = this.script.text.slice(part.start, part.end);
    const result = await this.run(text, part.namespace ?? this.namespace).catch(fail);
    this.progress.noteSuccess(index, result);
    // USE holds for the rest of the script, whichever namespace that was sent to.
    if (this.connection.settings.namespace !== before) this.namespace = undefined;
    if (result.kind === 'count') return result;
    const { cursor } = result;
    const peek = (): ReturnType<typeof cursor.peek> => cursor.peek().catch(fail);
    return { ...result, cursor: { peek, advance: (rows) => cursor.advance(rows), close: () => cursor.close() } };
  }

  /** The same error, placed in the whole script. Without a place of its own, it points at its statement. */
  private placed({ start, end }: Span, thrown: unknown, progress: string | undefined): TriviumError {
    const { code, message, context } = toTriviumError(thrown);
    const span = context.span ? { start: start + context.span.start, end: start + context.span.end } : { start, end };
    const hint = [context.hint, progress].filter(Boolean).join(' ') || undefined;
    return new TriviumError(code, message, { ...context, span, hint, position: undefined }).locatedIn(this.script.text);
  }
}
