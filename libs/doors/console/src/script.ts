import type { Outcome, Script, ScriptEvent, StatementResult } from './api';
import type { ScriptResult } from '@trivium/contracts';
import { required, toTriviumError, type TriviumError } from '@trivium/errors';
import { argumentsOf } from './arguments';
import type { Connection } from './connection';
import { type Emit, failureOf } from './events';

const PROGRESS_MILLIS = 250;

type Done = Pick<StatementResult, 'tag' | 'warnings' | 'changes' | 'outcome'>;

async function outcomeOf(connection: Connection, { result, isLast }: ScriptResult): Promise<Outcome> {
  if (result.kind === 'count') return { kind: 'count', count: Number(result.count) };
  const first = { ...(await connection.open(result)), hasWritten: result.hasWritten };
  return isLast || first.isLast ? first : { ...first, total: await connection.countRest(first.rows.length) };
}

async function* resultsOf(connection: Connection, script: Script, emit: Emit<ScriptEvent>): AsyncGenerator<Done> {
  const { session } = connection;
  const args = argumentsOf(script);
  const statements = await session.split(script, args);
  if (!script.plan) {
    await emit({ kind: 'started', statements });
    for await (const each of session.script(script, args)) {
      const { tag, warnings, changes } = each.result;
      yield { tag, warnings, changes, outcome: await outcomeOf(connection, each) };
    }
    return;
  }
  const { analyze, cursor } = script.plan;
  // A cursor just after the semicolon still belongs to the statement before it.
  const part = statements.find(({ end }) => cursor <= end + 1) ?? required(statements.at(-1));
  await emit({ kind: 'started', statements: [part] });
  const text = script.text.slice(part.start, part.end);
  const statement = { ...script, text, namespace: part.namespace ?? script.namespace };
  const root = await session.explain(statement, analyze, args);
  yield { tag: analyze ? 'ANALYZE' : 'EXPLAIN', warnings: [], outcome: { kind: 'plan', root } };
}

/** Tells of each statement as it ends, so that what was done is known even if the rest of the answer is lost. */
export async function runScript(connection: Connection, script: Script, emit: Emit<ScriptEvent>): Promise<void> {
  const timer = setInterval(() => void emit({ kind: 'progress', rows: connection.rowsSoFar }), PROGRESS_MILLIS);
  let error: TriviumError | undefined;
  try {
    await connection.enter(script.namespace);
    let start = performance.now();
    for await (const done of resultsOf(connection, script, emit)) {
      const milliseconds = performance.now() - start;
      await emit({ kind: 'result', result: { ...done, milliseconds, standing: connection.standing } });
      start = performance.now();
    }
  } catch (thrown) {
    error = toTriviumError(thrown);
  } finally {
    clearInterval(timer);
  }
  await emit({ kind: 'ended', failure: error && failureOf(error), standing: connection.standing });
}
