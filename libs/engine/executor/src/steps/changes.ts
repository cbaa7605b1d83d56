import { sqlOrderKey } from '@trivium/algebra';
import { required, TriviumError } from '@trivium/errors';
import type { ChangeRoute, ChangesStep } from '@trivium/planner';
import { Growth } from '@trivium/resources';
import {
  type Batch,
  type Batches,
  batchOf,
  type Chunk,
  collectRows,
  inChunks,
  type Row,
  rowsOf,
} from '@trivium/values';
import { type Run, type RunStep, typesOf } from '../run';
import { pick, WRITE_CHUNK_BYTES } from './batches';
import { echoOf } from './echo';
import { BYTES_PER_KEY, RowLocks } from './row-locks';

class ChangeWriter {
  private count = 0n;
  private readonly returned: Batch[] = [];
  private readonly changedKeys = new Set<string>();
  private readonly growth = new Growth();

  constructor(
    private readonly step: ChangesStep,
    private readonly run: Run,
    private readonly locks?: RowLocks,
  ) {}

  async write(batches: readonly Batch[]): Promise<void> {
    const routed = this.step.routes.map((route, index) => ({
      route,
      own: batches.map((batch) => this.rowsFor(route, index, batch)),
    }));
    for (const { route, own } of routed) {
      if (own.every(({ length }) => length === 0)) continue;
      const echo = route.returned && echoOf(own, route, typesOf(this.step));
      const request = {
        fragment: route.fragment,
        parameters: this.run.parameters,
        inputs: [echo?.sent ?? own.map((batch) => pick(batch, route.positions))],
      };
      this.run.profile?.sent(route, request);
      const answer = this.run.context.send(request);
      if (this.step.returnsRows && !echo) {
        for await (const batch of answer) this.returned.push(batch);
        continue;
      }
      const [row] = await collectRows(answer);
      this.count += required(typeof row?.[0] === 'bigint' ? row[0] : undefined, 'count of changed rows');
      this.run.context.reportProgress?.(Number(this.count));
      this.returned.push(...(echo?.returned ?? []));
    }
  }

  get result(): readonly Batch[] {
    return this.step.returnsRows ? this.returned : [batchOf(typesOf(this.step), [[this.count]])];
  }

  private rowsFor(route: ChangeRoute, index: number, batch: Batch): Batch {
    const { routes, input } = this.step;
    if (routes.length === 1 && !route.isUnique && !this.locks) return batch;
    const isRouted = (row: Row): boolean => routes.length === 1 || row[0] === index;
    const rows = rowsOf(batch).filter((row) => isRouted(row) && this.admits(route, row));
    return rows.length === batch.length ? batch : batchOf(typesOf(input), rows);
  }

  private admits({ keyPositions, isUnique, skipsRepeats }: ChangeRoute, row: Row): boolean {
    if (!keyPositions) return true;
    const key = sqlOrderKey(keyPositions.map((position) => row[position] ?? null));
    if (this.changedKeys.has(key)) {
      if (skipsRepeats) return false;
      throw new TriviumError('CARDINALITY_VIOLATION', 'One statement cannot change the same row twice.', {
        hint: 'Make sure that at most one source row matches each target row.',
      });
    }
    if (isUnique) {
      this.growth.add(key.length + BYTES_PER_KEY);
      this.changedKeys.add(key);
    }
    return this.locks?.admits(key) ?? true;
  }
}

async function* replay(first: Chunk, rest: AsyncIterable<Chunk>): AsyncGenerator<Batch> {
  yield* first.batches;
  for await (const { batches } of rest) yield* batches;
}

/** Reads the rows to their end before it gives any, spilling to disk if it must. */
async function* spooled(batches: Batches, { input }: ChangesStep, { merge, context }: Run): AsyncGenerator<Batch> {
  const held = await merge.load(typesOf(input), batches, context.signal);
  try {
    yield* merge.run(
      { kind: 'input', index: 0, columns: input.columns },
      { parameters: [], inputs: [held] },
      context.signal,
    );
  } finally {
    held.release();
  }
}

async function writeChanges(step: ChangesStep, run: Run, runStep: RunStep): Promise<readonly Batch[]> {
  const writer = new ChangeWriter(step, run, step.lock && (await RowLocks.take(step.lock, run, runStep)));
  const chunks = inChunks(runStep(step.input, run), WRITE_CHUNK_BYTES);
  for await (const first of chunks) {
    // One request is atomic by itself, also at a source without transactions.
    if (first.isLast && step.routes.length === 1) {
      await writer.write(first.batches);
      break;
    }
    const rows = replay(first, chunks);
    await run.context.atomically(async () => {
      const safe = step.mayReadTarget && !first.isLast ? spooled(rows, step, run) : rows;
      for await (const { batches } of inChunks(safe, WRITE_CHUNK_BYTES)) await writer.write(batches);
    });
  }
  return writer.result;
}

export async function* runChanges(step: ChangesStep, run: Run, runStep: RunStep): AsyncGenerator<Batch> {
  const write = (): Promise<readonly Batch[]> => writeChanges(step, run, runStep);
  yield* await (step.lock ? run.context.atomically(write, { repeatable: true }) : write());
}
