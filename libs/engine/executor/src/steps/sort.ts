import type { SortEntry } from '@trivium/contracts';
import { required, TriviumError } from '@trivium/errors';
import type { SortStep } from '@trivium/planner';
import { type Batch, type Batches, concatenate, type Vector } from '@trivium/values';
import { type Run, type RunStep, typesOf } from '../run';

async function* entriesOf(batches: Batches): AsyncGenerator<SortEntry[]> {
  for await (const { length, vectors } of batches) {
    const [keys, documents] = vectors;
    if (keys?.layout !== 'bytes' || documents?.layout !== 'bytes')
      throw new TriviumError('INTERNAL', 'A sort was given no keys and documents.');
    yield Array.from({ length }, (_, row) => ({
      key: keys.values.toString('latin1', keys.offsets[row], keys.offsets[row + 1]),
      bytes: documents.values.subarray(documents.offsets[row], documents.offsets[row + 1]),
    }));
  }
}

export async function* runSort(step: SortStep, run: Run, runStep: RunStep): AsyncGenerator<Batch> {
  const vector = (position: number, cells: readonly Uint8Array[]): Vector => ({
    layout: 'bytes',
    type: required(typesOf(step)[position]),
    validity: undefined,
    ...concatenate(cells),
  });
  for await (const entries of run.context.sortOnDisk(entriesOf(runStep(step.input, run)))) {
    const keys = entries.map(({ key }) => Buffer.from(key, 'latin1'));
    const documents = entries.map(({ bytes }) => bytes);
    yield { length: entries.length, vectors: [vector(0, keys), vector(1, documents)] };
  }
}
