import { required } from '@trivium/errors';
import type { Batch } from '@trivium/values';

export const WRITE_CHUNK_BYTES = 16 << 20;

export const pick = ({ length, vectors }: Batch, positions: readonly number[]): Batch => ({
  length,
  vectors: positions.map((position) => required(vectors[position])),
});
