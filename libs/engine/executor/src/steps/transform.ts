import { required } from '@trivium/errors';
import type { TransformStep } from '@trivium/planner';
import type { Batches } from '@trivium/values';
import type { Run, RunStep } from '../run';

export function runTransform({ index, inputs }: TransformStep, run: Run, runStep: RunStep): Batches {
  const onDemand = inputs.map((input) => ({
    [Symbol.asyncIterator]: () => runStep(input, run)[Symbol.asyncIterator](),
  }));
  return required(run.transforms?.[index], 'function of a transform').run(onDemand);
}
