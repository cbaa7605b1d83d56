import type { Chunk } from '@trivium/protocol/adapter';
import { type Batch, encodeBatch } from '@trivium/values';

/** Twice the usual batch, so that few are split, and within the 4 MB that gRPC libraries accept by default. */
const CHUNK_BYTES = 2 << 20;

export function chunksOf(batch: Batch): Chunk[] {
  const bytes = encodeBatch(batch);
  const chunks: Chunk[] = [];
  for (let start = 0; start < bytes.length; start += CHUNK_BYTES) {
    chunks.push({ data: bytes.subarray(start, start + CHUNK_BYTES), partial: start + CHUNK_BYTES < bytes.length });
  }
  return chunks;
}

export class ChunkJoiner {
  private readonly parts: Buffer[] = [];

  /** The Arrow stream that this chunk completes, if it does. */
  add({ data, partial }: Chunk): Buffer | undefined {
    if (!partial && this.parts.length === 0) return data;
    this.parts.push(data);
    return partial ? undefined : Buffer.concat(this.parts.splice(0));
  }

  get isMidBatch(): boolean {
    return this.parts.length > 0;
  }
}
