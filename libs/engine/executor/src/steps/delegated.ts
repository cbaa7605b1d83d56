import type { FragmentRequest, Parts } from '@trivium/contracts';
import { required } from '@trivium/errors';
import type { DelegatedStep } from '@trivium/planner';
import type { Batch } from '@trivium/values';
import type { Run } from '../run';
import { partCount } from './parts';

/** Each part is a stage of the engine's query, and a connection to a gateway. */
const MAX_PARTS = 48;

/** The parts of each input stay readable until the engine has given its last row. */
export async function* runDelegated(step: DelegatedStep, run: Run): AsyncGenerator<Batch> {
  const { context, parameters } = run;
  const most = Math.min(step.parts, Math.floor(MAX_PARTS / step.inputs.length));
  const cuts: Parts[] = [];
  try {
    const inputs: FragmentRequest[][] = [];
    for (const { fragment, estimatedRows } of step.inputs) {
      const whole = { fragment, parameters, estimatedRows };
      const count = partCount(whole, most);
      const parts = count > 1 ? await context.cut(whole, count) : undefined;
      if (parts) cuts.push(parts);
      inputs.push(parts?.names.length ? parts.names.map((part) => ({ ...whole, part })) : [whole]);
    }
    const merge = { fragment: step.fragment, parameters, estimatedRows: step.estimatedRows };
    run.profile?.sent(step, merge);
    yield* required(context.mergeEngine, 'merge engine').run(merge, inputs, run.abandon);
  } finally {
    for (const parts of cuts) parts.release();
  }
}
