import type { ChangeRoute } from '@trivium/planner';
import { type Batch, batchOf, type DataType, ObjectId, rowsOf, types, untyped } from '@trivium/values';
import { pick } from './batches';

/** The rows to send to a source that returns none, and the rows that the gateway returns in its place. */
export function echoOf(
  batches: readonly Batch[],
  { positions, returned = [] }: ChangeRoute,
  resultTypes: readonly DataType[],
): { readonly sent: readonly Batch[]; readonly returned: readonly Batch[] } {
  const parts = batches.map((batch) => {
    const ids = returned.includes('newId') ? Array.from({ length: batch.length }, () => new ObjectId()) : [];
    const rows = rowsOf(batch).map((row, index) =>
      returned.map((position, column) => {
        if (position === 'newId') return String(ids[index]);
        const value = row[position] ?? null;
        return resultTypes[column]?.kind === 'any' ? untyped(value, batch.vectors[position]?.type ?? types.any) : value;
      }),
    );
    const { length, vectors } = pick(batch, positions);
    const idVectors =
      ids.length > 0
        ? batchOf(
            [types.any],
            ids.map((id) => [id]),
          ).vectors
        : [];
    return { sent: { length, vectors: [...vectors, ...idVectors] }, returned: batchOf(resultTypes, rows) };
  });
  const filled = parts.filter(({ sent }) => sent.length > 0);
  return { sent: filled.map(({ sent }) => sent), returned: filled.map((part) => part.returned) };
}
