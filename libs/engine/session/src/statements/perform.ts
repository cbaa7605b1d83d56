import type { ProgramResult } from '@trivium/contracts';
import { TriviumError } from '@trivium/errors';
import { type Batch, batchOf, collectRows, isDocument, type Row, type Value } from '@trivium/values';
import { show } from '../system/show';
import { asBulkInsert } from './bulk-insert';
import type { Compilation } from './cache';
import type { StatementContext } from './context';
import { explain } from './explain';
import { performWrite } from './write';

const ROWS_PER_BATCH = 8192;

async function* only(batch: Batch): AsyncGenerator<Batch> {
  yield batch;
}

export async function perform(
  compilation: Compilation,
  context: StatementContext,
  values: readonly Value[],
): Promise<ProgramResult> {
  const { action } = compilation;
  const parameters = context.withClock(compilation, values);
  switch (action.kind) {
    case 'query':
      return { batches: context.query(action.plan, { parameters }) };
    case 'write':
      return performWrite(action, context, parameters);
    case 'program':
      return action.program.run(context, parameters);
    case 'explain':
      return { batches: only(await explain(action, context, parameters)) };
    case 'show':
      return { batches: only(await show(action.subject, context.connection)) };
    case 'command':
      context.parameters = parameters;
      await context.command(action.command);
      return { count: context.count ?? 1n };
  }
}

/** Runs the statement once for each row of arguments, and gives each one's count. */
export async function performEach(
  compilation: Compilation,
  context: StatementContext,
  rows: readonly Row[],
): Promise<bigint[]> {
  const bulk = asBulkInsert(compilation);
  if (bulk) {
    const columnTypes = compilation.parameters.map(({ type }) => type);
    const input: Batch[] = [];
    for (let start = 0; start < rows.length; start += ROWS_PER_BATCH)
      input.push(batchOf(columnTypes, rows.slice(start, start + ROWS_PER_BATCH)));
    await context.write(bulk.insert, {
      parameters: context.withClock(
        compilation,
        columnTypes.map(() => null),
      ),
      inputs: [input],
    });
    return rows.map(() => BigInt(bulk.rowsPerSet));
  }
  const { action } = compilation;
  if (action.kind === 'write' && !action.output)
    return context.writeEach(
      action.write,
      rows.map((row) => context.withClock(compilation, row)),
    );
  const counts: bigint[] = [];
  for (const row of rows) counts.push(await countOf(compilation, context, row));
  return counts;
}

async function countOf(compilation: Compilation, context: StatementContext, row: Row): Promise<bigint> {
  const result = await perform(compilation, context, row);
  if ('count' in result) return result.count;
  const rows = await collectRows(result.batches);
  if (compilation.action.kind === 'write') return BigInt(rows.length);
  // An MQL write answers with a document.
  const reply = rows[0]?.[0];
  const count = isDocument(reply) ? reply.get('updateCount') : undefined;
  if (typeof count === 'bigint') return count;
  throw new TriviumError('INVALID_STATEMENT', 'A batch cannot run a query.');
}
