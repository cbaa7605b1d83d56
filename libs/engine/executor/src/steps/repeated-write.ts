import type { RelationalFragment } from '@trivium/algebra';
import type { ExecutionContext } from '@trivium/contracts';
import type { PlanningOptions, Statement } from '@trivium/planner';
import type { Batch, Batches, Row } from '@trivium/values';

const SETS_PER_REQUEST = 4096;

export type RunEach = (context: ExecutionContext, parameterSets: readonly Row[]) => Batches;

/** For a write that is one fragment, at a source that takes many sets of parameters in one request. */
export function repeatedWrite({ prelude, step }: Statement, { capabilities }: PlanningOptions): RunEach | undefined {
  if (prelude.length > 0 || step.kind !== 'fragment' || step.inputs.size > 0) return undefined;
  if (!capabilities(step.fragment.source).transactions?.repeatedWrites) return undefined;
  const fragment: RelationalFragment = { ...step.fragment, repeated: true };
  return async function* (context, sets): AsyncGenerator<Batch> {
    for (let start = 0; start < sets.length; start += SETS_PER_REQUEST) {
      yield* context.send({ fragment, parameters: sets.slice(start, start + SETS_PER_REQUEST) });
    }
  };
}
