import { required, TriviumError } from '@trivium/errors';
import type { MergeInput } from '@trivium/merge';
import type { MergeStep, Step } from '@trivium/planner';
import { type Batch, type Batches, byteSize, inChunks } from '@trivium/values';
import { type Run, type RunStep, typesOf } from '../run';
import { withKeys } from './bind-join';
import { type KeySet, keySetOf } from './keys';
import { Schedule } from './schedule';

/** Under a LIMIT, the first part of a streamed input is small, in case no more is needed. */
const FIRST_PART_BYTES = 64 << 10;
const MAX_PART_BYTES = 8 << 20;

/** Loads the inputs of one run of a merge, as many at a time as the schedule allows. */
class Loader {
  private readonly schedule: Schedule;
  private readonly failure = new AbortController();
  private readonly run: Run;
  private readonly tasks = new Set<Promise<void>>();
  readonly loaded: MergeInput[] = [];
  private bytes = 0;

  constructor(
    private readonly step: MergeStep,
    run: Run,
    private readonly runStep: RunStep,
  ) {
    const { signal } = this.failure;
    this.schedule = new Schedule(step);
    this.run = { ...run, abandon: run.abandon ? AbortSignal.any([run.abandon, signal]) : signal };
  }

  private readonly count = (batch: Batch): void => {
    const { mergeBytes = Infinity } = this.run.context;
    if (mergeBytes === Infinity) return;
    this.bytes += byteSize(batch);
    if (this.bytes <= mergeBytes) return;
    const message = `The statement brings more than its role's query_memory_bytes (${mergeBytes}) into the gateway.`;
    throw new TriviumError('LIMIT_EXCEEDED', message, { hint: 'Filter the rows at their sources.' });
  };

  private inputAt(index: number): Step {
    return required(this.step.inputs[index]).step;
  }

  /** All but the streamed one. */
  async loadAll(): Promise<void> {
    for (;;) {
      for (const index of this.schedule.start().filter((each) => each !== this.step.streamed?.index)) {
        const task: Promise<void> = this.load(index).then(() => void this.tasks.delete(task));
        this.tasks.add(task);
      }
      if (this.tasks.size === 0) return;
      await Promise.race(this.tasks);
    }
  }

  private async load(index: number): Promise<void> {
    const { schedule, count } = this;
    const { merge, context } = this.run;
    let [rows, hasYielded] = [0, false];
    async function* watched(batches: Batches): AsyncGenerator<Batch> {
      for await (const batch of batches) {
        rows += batch.length;
        count(batch);
        hasYielded = schedule.yields(index, rows);
        if (hasYielded) return;
        yield batch;
      }
    }
    const input = await merge.load(typesOf(this.inputAt(index)), watched(await this.open(index)), context.signal);
    if (hasYielded || this.failure.signal.aborted) return input.release();
    this.loaded[index] = input;
    schedule.loaded(index, input.rows);
  }

  /** Each set of keys that is taken leaves fewer rows for the next to save. */
  async open(index: number): Promise<Batches> {
    const { merge, context } = this.run;
    const sets: KeySet[] = [];
    let rows = this.schedule.rowsOf(index);
    for (const link of this.schedule.keysFor(index)) {
      const positions = link.keys.map(({ position }) => position);
      const budget = this.schedule.keyBudget(link, rows);
      const keys = await merge.distinctKeys(required(this.loaded[link.from]), positions, budget, context.signal);
      if (!keys) continue;
      sets.push(keySetOf(link, typesOf(this.inputAt(link.from)), keys));
      rows *= this.schedule.shareOf(link, keys.length);
    }
    const { streamed } = this.step;
    const mayReadInParts =
      this.inputAt(index).kind === 'fragment' && !(streamed?.index === index && streamed.mayStopEarly);
    return withKeys(this.inputAt(index), sets, { ...this.run, mayReadInParts }, this.runStep);
  }

  /** Loads are still running only if another failed. They are stopped, and their own errors say nothing new. */
  close(): void {
    if (this.tasks.size > 0) this.failure.abort(new TriviumError('CANCELLED', 'Another part of the statement failed.'));
    for (const task of this.tasks) task.catch(() => undefined);
    this.loaded.forEach((input) => input.release());
  }
}

export async function* runMerge(step: MergeStep, run: Run, runStep: RunStep): AsyncGenerator<Batch> {
  const { plan, streamed } = step;
  const { merge, parameters, context } = run;
  const loader = new Loader(step, run, runStep);
  try {
    await loader.loadAll();
    if (!streamed) {
      yield* merge.run(plan, { parameters, inputs: loader.loaded }, context.signal);
      return;
    }
    const { index, mayStopEarly } = streamed;
    const types = typesOf(required(step.inputs[index]).step);
    const firstBytes = mayStopEarly ? FIRST_PART_BYTES : MAX_PART_BYTES;
    for await (const { batches } of inChunks(await loader.open(index), firstBytes, MAX_PART_BYTES)) {
      if (batches.length === 0) continue;
      const part = await merge.load(types, batches, context.signal);
      try {
        yield* merge.run(
          plan,
          { parameters, inputs: Object.assign([...loader.loaded], { [index]: part }) },
          context.signal,
        );
      } finally {
        part.release();
      }
    }
  } finally {
    loader.close();
  }
}
