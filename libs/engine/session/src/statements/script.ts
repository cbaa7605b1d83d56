import type { Result, ScriptPart, StatementText } from '@trivium/contracts';
import { required, type Span, toTriviumError, TriviumError } from '@trivium/errors';
import { splitScript } from '@trivium/sql';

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

/** The same error, placed in the whole script. Without a place of its own, it points at its statement. */
function placedIn(script: string, { start, end }: Span, thrown: unknown): TriviumError {
  const { code, message, context } = toTriviumError(thrown);
  const span = context.span ? { start: start + context.span.start, end: start + context.span.end } : { start, end };
  return new TriviumError(code, message, { ...context, span, position: undefined }).locatedIn(script);
}

/** Runs the statements in turn, and stops at the first that fails. As in Polypheny, the result is the first one's. */
export async function runScript(
  script: string,
  statements: readonly ScriptPart[],
  run: (text: string, namespace?: string) => Promise<Result>,
): Promise<Result> {
  let first: Result | undefined;
  for (const span of statements) {
    try {
      const result = await run(script.slice(span.start, span.end), span.namespace);
      if (first) await drain(result);
      first ??= result;
    } catch (error) {
      if (first?.kind === 'rows') await first.cursor.close();
      throw placedIn(script, span, error);
    }
  }
  return required(first);
}
