import type { RelationalFragment } from '@trivium/algebra';
import type { FragmentRequest } from '@trivium/contracts';
import { TriviumError } from '@trivium/errors';
import type { FragmentStep } from '@trivium/planner';
import { Growth } from '@trivium/resources';
import { type Batch, type Batches, byteSize, inChunks } from '@trivium/values';
import type { Run, RunStep } from '../run';
import { interleaved, partCount } from './parts';

function send(step: FragmentStep, run: Run, inputs?: readonly (readonly Batch[])[]): Batches {
  const { fragment, estimatedRows } = step;
  const request = { fragment, parameters: run.parameters, inputs, estimatedRows };
  const count = run.mayReadInParts ? partCount(request, run.context.scanParts) : 1;
  return count > 1 ? sendInParts(step, request, count, run) : sendWhole(step, request, run);
}

function sendWhole(step: FragmentStep, request: FragmentRequest, { context, profile, abandon }: Run): Batches {
  profile?.sent(step, request);
  return context.send(request, abandon);
}

async function* sendInParts(
  step: FragmentStep,
  request: FragmentRequest,
  count: number,
  run: Run,
): AsyncGenerator<Batch> {
  const parts = await run.context.cut(request, count);
  if (parts.names.length === 0) {
    yield* sendWhole(step, request, run);
    return;
  }
  try {
    yield* interleaved(parts.names, (part, stop) =>
      sendWhole(
        step,
        { ...request, part },
        { ...run, abandon: run.abandon ? AbortSignal.any([run.abandon, stop]) : stop },
      ),
    );
  } finally {
    parts.release();
  }
}

async function* growing(batches: Batches): AsyncGenerator<Batch> {
  const growth = new Growth();
  for await (const batch of batches) {
    growth.add(byteSize(batch));
    yield batch;
  }
}

/** Rows that travel with a request are held whole. */
async function hold(
  batches: Batches,
  { context: { limits } }: Run,
  { source }: RelationalFragment,
): Promise<readonly Batch[]> {
  for await (const chunk of inChunks(growing(batches), limits.queryMemoryBytes / 4)) {
    if (chunk.isLast) return chunk.batches;
    break;
  }
  throw new TriviumError(
    'LIMIT_EXCEEDED',
    'The rows that this statement must bring to its source are too many to hold.',
    {
      source,
      hint: 'Copy them into a table there first, with INSERT ... SELECT.',
    },
  );
}

async function* sendWithInputs(step: FragmentStep, run: Run, runStep: RunStep): AsyncGenerator<Batch> {
  const inputs: (readonly Batch[])[] = [];
  for (const [index, input] of step.inputs) inputs[index] = await hold(runStep(input, run), run, step.fragment);
  yield* send(
    step,
    run,
    Array.from(inputs, (batches) => batches ?? []),
  );
}

export const runFragment = (step: FragmentStep, run: Run, runStep: RunStep): Batches =>
  step.inputs.size === 0 ? send(step, run) : sendWithInputs(step, run, runStep);
