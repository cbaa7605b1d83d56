import { required } from '@trivium/errors';
import { type Batch, type Batches, byteSize } from '@trivium/values';

export const WRITE_CHUNK_BYTES = 16 << 20;

export const pick = ({ length, vectors }: Batch, positions: readonly number[]): Batch => ({
  length,
  vectors: positions.map((position) => required(vectors[position])),
});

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
