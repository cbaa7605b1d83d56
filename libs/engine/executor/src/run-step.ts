import { evaluateConstant } from '@trivium/algebra';
import { required } from '@trivium/errors';
import type { Statement, Step } from '@trivium/planner';
import { type Batch, type Batches, collectRows, inBatches } from '@trivium/values';
import { runMerge } from './merging/run-merge';
import { type Run, typesOf, withParameters } from './run';
import { runCalls } from './steps/calls';
import { runChanges } from './steps/changes';
import { runDelegated } from './steps/delegated';
import { runEmbedded } from './steps/embedded';
import { runFragment } from './steps/fragment';
import { runLimit, runShortcut } from './steps/limit';
import { runSort } from './steps/sort';
import { runTransform } from './steps/transform';
import { pick } from './steps/batches';

async function* mapBatches(
  batches: Batches | Iterable<Batch>,
  change = (batch: Batch): Batch => batch,
): AsyncGenerator<Batch> {
  for await (const batch of batches) yield change(batch);
}

function batchesOf(step: Step, run: Run): Batches {
  switch (step.kind) {
    case 'fragment':
      return runFragment(step, run, runStep);
    case 'merge':
      return runMerge(step, run, runStep);
    case 'delegated':
      return runDelegated(step, run);
    case 'pick':
      return mapBatches(runStep(step.input, run), (batch) => pick(batch, step.positions));
    case 'limit':
      return runLimit(step, run, runStep);
    case 'shortcut':
      return runShortcut(step, run, runStep);
    case 'constant':
      return inBatches(
        typesOf(step),
        step.rows.map((row) => row.map((expr) => evaluateConstant(expr, run.parameters))),
      );
    case 'bound':
      return mapBatches(required(run.inputs[step.index], 'input'));
    case 'embedded':
      return runEmbedded(step, run);
    case 'shared':
      return required(run.shared, 'shared subplans').read(step, run);
    case 'calls':
      return runCalls(step, run, runStep);
    case 'transform':
      return runTransform(step, run, runStep);
    case 'sort':
      return runSort(step, run, runStep);
    case 'changes':
      return runChanges(step, run, runStep);
  }
}

function runStep(step: Step, run: Run): Batches {
  const batches = batchesOf(step, run);
  return run.profile?.measure(step, batches) ?? batches;
}

async function* afterPrelude({ prelude, step }: Statement, start: Run): AsyncGenerator<Batch> {
  let run = start;
  for (const { parameter, step: value } of prelude) {
    const [row] = await collectRows(runStep(value, run));
    run = withParameters(run, [[parameter, row?.[0] ?? null]]);
  }
  yield* runStep(step, run);
}

/** A statement that is one fragment gives the source's own stream, with nothing in between. */
export const runStatement = (statement: Statement, run: Run): Batches =>
  statement.prelude.length === 0 ? runStep(statement.step, run) : afterPrelude(statement, run);
