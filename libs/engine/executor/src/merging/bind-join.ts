import type { KeyHint } from '@trivium/contracts';
import { required } from '@trivium/errors';
import {
  type EmbeddedStep,
  fieldNameOf,
  type FragmentStep,
  type KeyFilter,
  matchingShare,
  type Step,
} from '@trivium/planner';
import type { Batch, Batches } from '@trivium/values';
import { type Run, type RunStep, withParameters } from '../run';
import { runEmbedded } from '../steps/embedded';
import { fitsOneRequest, inKeyBatches, type KeySet, listsOf } from './keys';

/** Beyond this, spelling out the combinations of a composite key costs the source more than it saves. */
const MAX_COMBINATIONS = 200;

function filterOf({ link: { keys }, rows }: KeySet): KeyFilter {
  return { keys, combinations: keys.length > 1 && rows.length <= MAX_COMBINATIONS ? rows : undefined };
}

function request(step: FragmentStep, sets: readonly KeySet[], run: Run, runStep: RunStep): Batches {
  const { fragment } = required(step.narrowed?.(sets.map(filterOf)) ?? step.narrowed?.(sets.map(({ link }) => link)));
  const bound = sets.flatMap((set) =>
    listsOf(set).map((list, index) => [required(set.link.keys[index]).parameter, list] as const),
  );
  const estimatedRows = sets.reduce(
    (rows, set) => rows * matchingShare(set.rows.length, set.link.domain),
    step.estimatedRows,
  );
  const narrowed = { ...step, fragment, estimatedRows: Math.ceil(estimatedRows) };
  run.profile?.countAs(narrowed, step);
  return runStep(narrowed, withParameters(run, bound));
}

/** The sets that the source can take together. Only the first may need several requests, and only if it filters exactly. */
function usableSets(step: FragmentStep, offered: readonly KeySet[]): KeySet[] {
  const usable: KeySet[] = [];
  for (const set of offered) {
    if (set.rows.length > (step.maxKeys ?? Infinity)) continue;
    const fits = fitsOneRequest(set) || (usable.length === 0 && step.narrowed?.([set.link])?.isExact === true);
    if (fits && step.narrowed?.([...usable, set].map(({ link }) => link))) usable.push(set);
  }
  return usable;
}

async function* narrowedFragment(
  step: FragmentStep,
  offered: readonly KeySet[],
  run: Run,
  runStep: RunStep,
): AsyncGenerator<Batch> {
  const [first, ...others] = usableSets(step, offered);
  if (!first) {
    yield* runStep(step, run);
    return;
  }
  run.profile?.narrowed(step, [first, ...others]);
  for (const batch of inKeyBatches(first)) yield* request(step, [batch, ...others], run, runStep);
}

/** An MQL statement gives whole documents, so there the keys are named fields; elsewhere they are columns. */
function hintOf({ columns, statement }: EmbeddedStep, { link: { keys }, rows }: KeySet): KeyHint | undefined {
  const fields = keys.map(({ target }) => fieldNameOf(target));
  if (statement.language === 'mongo')
    return fields.every((name) => name !== undefined) ? { columns: [], fields, rows } : undefined;
  const positions = keys.map(({ target }) =>
    columns.findIndex(({ id }) => target.kind === 'column' && id === target.id),
  );
  return positions.includes(-1) ? undefined : { columns: positions, rows };
}

/** The statement may give other rows too, so it can be asked only once. */
function narrowedStatement(step: EmbeddedStep, set: KeySet, run: Run): Batches {
  const hint = hintOf(step, set);
  const batches = runEmbedded(step, run, hint);
  if (hint) run.profile?.narrowed(step, [set]);
  return run.profile?.measure(step, batches) ?? batches;
}

/** The step's rows, or at least those of them that have the keys. */
export async function* withKeys(
  step: Step,
  sets: readonly KeySet[],
  run: Run,
  runStep: RunStep,
): AsyncGenerator<Batch> {
  const none = sets.find(({ rows }) => rows.length === 0);
  const hint = step.kind === 'embedded' ? sets.find(fitsOneRequest) : undefined;
  if (none) run.profile?.narrowed(step, [none]);
  else if (step.kind === 'fragment') yield* narrowedFragment(step, sets, run, runStep);
  else if (step.kind === 'embedded' && hint) yield* narrowedStatement(step, hint, run);
  else yield* runStep(step, run);
}
