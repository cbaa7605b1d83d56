import type { CallsStep } from '@trivium/planner';
import { heldRows } from '@trivium/resources';
import { type Batches, inBatches, type Row, rowsOf } from '@trivium/values';
import { type Run, type RunStep, typesOf, withParameters } from '../run';

export function runCalls(step: CallsStep, run: Run, runStep: RunStep): Batches {
  async function* rows(): AsyncGenerator<Row> {
    for (const values of await heldRows(runStep(step.arguments, run))) {
      const bound = step.parameters.map((parameter, index) => [parameter, values[index] ?? null] as const);
      for await (const batch of runStep(step.call, withParameters(run, bound))) {
        for (const row of rowsOf(batch)) yield [...values, ...row];
      }
    }
  }
  return inBatches(typesOf(step), rows());
}
