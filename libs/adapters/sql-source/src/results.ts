import { toTriviumError, TriviumError } from '@trivium/errors';
import { type Batch, batchOf, notNull, types } from '@trivium/values';

/** What a write gives: a row for each of its runs. */
export const countBatches = (counts: readonly number[]): Batch[] => [
  batchOf(
    [notNull(types.bigint)],
    counts.map((count) => [BigInt(count)]),
  ),
];

/** Work that starts when its result is first asked for. */
export async function* once(work: () => Promise<readonly Batch[]>): AsyncGenerator<Batch> {
  yield* await work();
}

/** For a connection that broke while a commit was on its way. */
export const outcomeUnknown = (cause: unknown): TriviumError =>
  new TriviumError(
    'OUTCOME_UNKNOWN',
    `${toTriviumError(cause).message} The change may or may not have been committed.`,
  );

/** A server's message, as Trivium writes its own. */
export const sentence = (text: string): string =>
  `${text.charAt(0).toUpperCase()}${text.slice(1).replace(/\.?$/, '.')}`;
