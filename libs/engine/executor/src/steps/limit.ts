import { evaluateConstant, type Expr } from '@trivium/algebra';
import { TriviumError } from '@trivium/errors';
import type { LimitStep, ShortcutStep } from '@trivium/planner';
import { type Batch, batchOf, rowAt } from '@trivium/values';
import { type Run, type RunStep, typesOf } from '../run';

function rowCount(expr: Expr | undefined, run: Run): number | undefined {
  const value = expr ? evaluateConstant(expr, run.parameters) : null;
  if (value === null) return undefined;
  if (Number(value) >= 0) return Number(value);
  throw new TriviumError('INVALID_ARGUMENT', 'LIMIT and OFFSET must not be negative.');
}

export async function* runLimit(step: LimitStep, run: Run, runStep: RunStep): AsyncGenerator<Batch> {
  let toSkip = rowCount(step.offset, run) ?? 0;
  let toGive = rowCount(step.count, run) ?? Infinity;
  if (toGive === 0) return;
  for await (const batch of runStep(step.input, run)) {
    const start = Math.min(toSkip, batch.length);
    const length = Math.min(toGive, batch.length - start);
    [toSkip, toGive] = [toSkip - start, toGive - length];
    if (length === batch.length) yield batch;
    else if (length > 0)
      yield batchOf(
        typesOf(step),
        Array.from({ length }, (_, row) => rowAt(batch, start + row)),
      );
    if (toGive === 0) return;
  }
}

export async function* runShortcut(step: ShortcutStep, run: Run, runStep: RunStep): AsyncGenerator<Batch> {
  const batches: Batch[] = [];
  for await (const batch of runStep(step.attempt, run)) batches.push(batch);
  const rows = batches.reduce((sum, { length }) => sum + length, 0);
  yield* rows === rowCount(step.count, run) ? batches : runStep(step.input, run);
}
