import { type Documents, heapSize, type Maybe, type Ordering, orderText, type Run, withKeys } from '@trivium/documents';
import { type Batch, batchOf, notNull, type Row, types } from '@trivium/values';

export const KEY_TYPE = notNull(types.binary);
export const DOCUMENT_TYPE = notNull(types.document);

const BATCH_BYTES = 2 ** 21;
const POSITION_BYTES = 6;

/** Bytes that sort as the key does, and then by position, which keeps ties as they came. */
function bytesOf(key: readonly Maybe[], { order }: Ordering, position: number): Buffer {
  const texts = key.map((value) => `${orderText(value)}\0`);
  const bytes = Buffer.allocUnsafe(texts.reduce((size, text) => size + Buffer.byteLength(text), POSITION_BYTES));
  let start = 0;
  texts.forEach((text, index) => {
    const end = start + bytes.write(text, start);
    if (order.fields[index]?.direction === -1) for (let at = start; at < end; at++) bytes[at] = ~(bytes[at] ?? 0);
    start = end;
  });
  bytes.writeUIntBE(position, start, POSITION_BYTES);
  return bytes;
}

/** A key and a document in each row. */
export async function* sortRows(ordering: Ordering, documents: Documents, run: Run): AsyncGenerator<Batch> {
  const rows: Row[] = [];
  let bytes = 0;
  let position = 0;
  for await (const entries of withKeys(ordering, documents, run)) {
    for (const { document, key } of entries) {
      rows.push([bytesOf(key, ordering, position++), document]);
      bytes += heapSize(document);
      if (bytes < BATCH_BYTES) continue;
      yield batchOf([KEY_TYPE, DOCUMENT_TYPE], rows.splice(0));
      bytes = 0;
      await run.pauseIfDue();
    }
  }
  if (rows.length > 0) yield batchOf([KEY_TYPE, DOCUMENT_TYPE], rows);
}
