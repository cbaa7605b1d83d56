import { lockedScans, type Plan, type Write } from '@trivium/algebra';
import type { Action, ProgramResult } from '@trivium/contracts';
import { TriviumError } from '@trivium/errors';
import { type Batch, type Batches, inChunks, type Row } from '@trivium/values';
import type { StatementContext } from './context';

async function hold(batches: Batches, { limits }: StatementContext): Promise<readonly Batch[]> {
  for await (const chunk of inChunks(batches, limits.queryMemoryBytes / 4)) {
    if (chunk.isLast) return chunk.batches;
    throw new TriviumError('LIMIT_EXCEEDED', 'The rows that this write returns are too many to hold.', {
      hint: 'Return fewer columns, or change the rows a part at a time.',
    });
  }
  return [];
}

async function* replay(batches: readonly Batch[]): AsyncGenerator<Batch> {
  yield* batches;
}

/** Nothing can go wrong after such a write, so it may commit by itself. This is how applications get a new key. */
const isSafeAlone = (write: Write, output: Plan): boolean =>
  write.kind === 'insert' &&
  write.input.kind === 'values' &&
  (output.kind === 'input' || (output.kind === 'project' && output.items.every(({ expr }) => expr.kind === 'column')));

/** Every change is made, and every returned row worked out, by the time that the promise resolves. */
export async function performWrite(
  { write, output }: Extract<Action, { kind: 'write' }>,
  context: StatementContext,
  parameters: Row,
): Promise<ProgramResult> {
  const run = async (): Promise<ProgramResult> => {
    if (!output) return { count: await context.write(write, { parameters }) };
    const returned = await hold(await context.startWrite(write, { parameters }), context);
    return { batches: replay(await hold(context.query(output.plan, { parameters, inputs: [returned] }), context)) };
  };
  // The rows that a subquery locks must stay locked until they are changed.
  const needsTransaction = lockedScans(write).length > 0 || (output && !isSafeAlone(write, output.plan));
  return needsTransaction ? context.atomically(run, { repeatable: true }) : run();
}
