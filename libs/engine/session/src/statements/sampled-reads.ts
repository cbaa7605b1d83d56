import { type Plan, walk } from '@trivium/algebra';
import type { Batch, Batches } from '@trivium/values';
import { readAhead } from './cursor';

/** A type mismatch can be planned round only while the client has no rows, so more of a sampled result is read first. */
export const SAMPLED_READ_AHEAD_BYTES = 8 * 2 ** 20;

export function readsSample(plan: Plan): boolean {
  let isFound = false;
  walk(plan, { plan: (node) => (isFound ||= node.kind === 'scan' && node.columns.some(({ field }) => field.sampled)) });
  return isFound;
}

/** For MQL and Cypher, which learn only as they run whether they depend on a sample. */
export async function* checkedAhead(batches: Batches): AsyncGenerator<Batch> {
  const { ready, rest } = await readAhead(batches, SAMPLED_READ_AHEAD_BYTES);
  try {
    yield* ready;
    if (rest) yield* { [Symbol.asyncIterator]: () => rest };
  } finally {
    await rest?.return?.();
  }
}
