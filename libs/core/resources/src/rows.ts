import { type Batches, byteSize, type Row, rowsOf } from '@trivium/values';
import { requireMemory } from './heap';

const FEW_BYTES = 256 * 2 ** 10;
const BYTES_PER_ROW = 64;
const BYTES_PER_CELL = 32;

/** All the rows of a result whose size the statement decides. It leaves room for the two copies that a writer makes of them. */
export async function heldRows(batches: Batches): Promise<Row[]> {
  const rows: Row[] = [];
  let bytes = 0;
  for await (const batch of batches) {
    bytes += byteSize(batch) + batch.length * (BYTES_PER_ROW + BYTES_PER_CELL * batch.vectors.length);
    if (bytes > FEW_BYTES) requireMemory(2 * bytes);
    for (const row of rowsOf(batch)) rows.push(row);
  }
  return rows;
}
