import { type Batch, batchOf, type Document, types } from '@trivium/values';
import type { Documents } from './run';
import { heapSize } from './values/types';

const BATCH_BYTES = 2 ** 22;

/** Batches of one DOCUMENT column, bounded in bytes. */
export async function* inDocumentBatches(documents: Documents): AsyncGenerator<Batch> {
  for await (const chunk of documents) {
    let [rows, bytes]: [Document[][], number] = [[], 0];
    for (const [index, document] of chunk.entries()) {
      rows.push([document]);
      if ((bytes += heapSize(document)) < BATCH_BYTES && index < chunk.length - 1) continue;
      yield batchOf([types.document], rows);
      [rows, bytes] = [[], 0];
    }
  }
}
