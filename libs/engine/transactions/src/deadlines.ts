import type { Recovery } from '@trivium/contracts';
import { TriviumError } from '@trivium/errors';
import { unlessAborted, withDeadline } from '@trivium/resources';

/** For each step of a commit across sources, during which the others hold their locks. */
export const COMMIT_STEP_MILLIS = 15_000;
/** How long a client waits for a rollback, or for a cancelled commit to say how it ended. The work goes on after it. */
export const WIND_DOWN_MILLIS = 2000;
/** For undoing one statement, which must have ended before its transaction can go on. */
export const UNDO_MILLIS = 5000;
const RECOVERY_CALL_MILLIS = 10_000;

export const answeredWithin = <T>(millis: number, source: string, call: Promise<T>): Promise<T> =>
  withDeadline(
    call,
    millis,
    () => new TriviumError('SOURCE_UNAVAILABLE', `No answer within ${millis} ms.`, { source }),
  );

/** A commit that is not answered in time may still happen. */
export const committedWithin = (millis: number, source: string, commit: Promise<void>): Promise<void> =>
  withDeadline(commit, millis, () => unansweredCommit(source));

/** Waits for a commit as a statement may: up to its time limit, or shortly past its cancellation. */
export async function awaitCommit(
  commit: Promise<void>,
  millis: number,
  signal: AbortSignal | undefined,
): Promise<void> {
  try {
    await withDeadline(unlessAborted(commit, signal), millis, unansweredCommit);
  } catch (error) {
    if (!signal?.aborted) throw error;
    await withDeadline(commit, WIND_DOWN_MILLIS, unansweredCommit);
  }
}

const unansweredCommit = (source?: string): TriviumError =>
  new TriviumError('OUTCOME_UNKNOWN', 'It is not known whether the transaction committed: no answer came in time.', {
    source,
    hint: 'Look at the data before you repeat it.',
  });

/** Every call of recovery can be repeated, so one that is given up is left to the next round. */
export function withDeadlines(source: string, recovery: Recovery): Recovery {
  const limited = <T>(call: Promise<T>): Promise<T> => answeredWithin(RECOVERY_CALL_MILLIS, source, call);
  return {
    listPrepared: (idPrefix) => limited(recovery.listPrepared(idPrefix)),
    finishPrepared: (id, outcome) => limited(recovery.finishPrepared(id, outcome)),
    settleMarker: (id) => limited(recovery.settleMarker(id)),
    forgetMarkers: (ids) => limited(recovery.forgetMarkers(ids)),
  };
}
