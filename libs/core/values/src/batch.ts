import { vectorOf } from './build-vector';
import type { DataType } from './data-type';
import type { Value } from './value';
import { valueAt, type Vector } from './vector';

/** Rows in columns. A batch is never changed once it is made, and may have rows but no vectors. */
export interface Batch {
  readonly length: number;
  readonly vectors: readonly Vector[];
}

/** Pulled on demand, which is the back-pressure. Leaving the loop early cancels the work behind it. */
export type Batches = AsyncIterable<Batch>;

export type Row = readonly Value[];

export const batchOf = (columnTypes: readonly DataType[], rows: readonly Row[]): Batch => ({
  length: rows.length,
  vectors: columnTypes.map((type, column) =>
    vectorOf(
      type,
      rows.map((row) => row[column] ?? null),
    ),
  ),
});

export const rowAt = (batch: Batch, row: number): Value[] => batch.vectors.map((vector) => valueAt(vector, row));

export const rowsOf = (batch: Batch): Value[][] => Array.from({ length: batch.length }, (_, row) => rowAt(batch, row));

export const byteSize = (batch: Batch): number =>
  batch.vectors.reduce(
    (size, vector) => size + vector.values.byteLength + ('offsets' in vector ? vector.offsets.byteLength : 0),
    0,
  );

export async function collectRows(batches: Batches | Iterable<Batch>): Promise<Value[][]> {
  const rows: Value[][] = [];
  for await (const batch of batches) for (let row = 0; row < batch.length; row++) rows.push(rowAt(batch, row));
  return rows;
}

const BATCH_BYTES = 1 << 20;
const MAX_BATCH_ROWS = 16_384;

/** Gathers rows into batches. The first is small; later ones are sized by the bytes that rows turned out to take. */
export async function* inBatches(
  columnTypes: readonly DataType[],
  rows: AsyncIterable<Row> | Iterable<Row>,
): AsyncGenerator<Batch> {
  let pending: Row[] = [];
  let capacity = 128;
  for await (const row of rows) {
    if (pending.push(row) < capacity) continue;
    const batch = batchOf(columnTypes, pending);
    capacity = Math.min(MAX_BATCH_ROWS, capacity * 4, Math.ceil((capacity * BATCH_BYTES) / (byteSize(batch) + 1)));
    pending = [];
    yield batch;
  }
  if (pending.length > 0) yield batchOf(columnTypes, pending);
}

export interface Chunk {
  readonly batches: readonly Batch[];
  readonly isLast: boolean;
}

/** Gathers batches up to a size that starts at `firstBytes` and grows to `maxBytes`. The last chunk may be empty. */
export async function* inChunks(input: Batches, firstBytes: number, maxBytes = firstBytes): AsyncGenerator<Chunk> {
  let batches: Batch[] = [];
  let [bytes, capacity] = [0, firstBytes];
  for await (const batch of input) {
    batches.push(batch);
    // Rows without columns count too.
    bytes += Math.max(batch.length, byteSize(batch));
    if (bytes < capacity) continue;
    yield { batches, isLast: false };
    [batches, bytes, capacity] = [[], 0, Math.min(maxBytes, bytes * 4)];
  }
  yield { batches, isLast: true };
}
