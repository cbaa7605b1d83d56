import type { Batch, Batches } from '@trivium/values';
import { ServerError } from '../driver/server-error';

export const isMissingTable = (error: unknown): boolean => error instanceof ServerError && error.sqlState === '42P01';

/** A collection that does not exist is empty. */
export async function* orEmpty(batches: Batches): AsyncGenerator<Batch> {
  try {
    yield* batches;
  } catch (error) {
    if (!isMissingTable(error)) throw error;
  }
}
