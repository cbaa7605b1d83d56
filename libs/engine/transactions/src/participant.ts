import { type Capabilities, changesData } from '@trivium/algebra';
import type { CallOptions, FragmentRequest, SavepointStep, SourceTransaction } from '@trivium/contracts';
import { messageOf, required } from '@trivium/errors';
import { unlessAborted, waitAtMost } from '@trivium/resources';
import type { Batch } from '@trivium/values';
import { answeredWithin, COMMIT_STEP_MILLIS, UNDO_MILLIS, WIND_DOWN_MILLIS } from './deadlines';
import { HeldResult } from './held-result';
import { Mutex } from './mutex';

export type TransactionSupport = NonNullable<Capabilities['transactions']>;

/** What lies between the source's last savepoint and now. */
type Progress =
  /** The running statement began the transaction, so there is no savepoint and nothing older to keep. */
  'firstStatement' | 'nothing' | 'runningStatement' | 'finishedStatements';

/** One source's share of a transaction. It gives the source's connection to one result at a time. */
export class Participant {
  /** Why its writes can no longer be committed. */
  lost: string | undefined;
  private progress: Progress = 'firstStatement';
  private holder: HeldResult | undefined;
  private readonly turn = new Mutex();

  constructor(
    readonly source: string,
    readonly support: TransactionSupport,
    private readonly transaction: SourceTransaction,
    private readonly spoolDirectory: string,
  ) {}

  get isNew(): boolean {
    return this.progress === 'firstStatement';
  }

  get hasStatementWrites(): boolean {
    return this.isNew || this.progress === 'runningStatement';
  }

  async *execute(request: FragmentRequest, options: CallOptions): AsyncGenerator<Batch> {
    const { signal } = options;
    const starting = this.use(async (transaction) => {
      signal?.throwIfAborted();
      if (this.progress === 'finishedStatements') {
        if (this.support.savepoints) await unlessAborted(transaction.savepoint(), signal);
        this.progress = 'nothing';
      }
      if (this.progress === 'nothing' && changesData(request.fragment)) this.progress = 'runningStatement';
      this.holder = new HeldResult(
        transaction.execute(request, options)[Symbol.asyncIterator](),
        this.spoolDirectory,
        () => this.recover(options.signal),
      );
      return this.holder;
    });
    const result = await unlessAborted(starting, signal);
    try {
      for (let batch = await result.next(); batch; batch = await result.next()) yield batch;
    } finally {
      await result.close({ cancel: this.support.savepoints && this.progress === 'nothing' });
    }
  }

  /** Has the connection to itself, after spooling a result that is still streaming on it. */
  use<T>(work: (transaction: SourceTransaction) => Promise<T>): Promise<T> {
    return this.turn.run(async () => {
      await this.holder?.release();
      this.holder = undefined;
      return work(this.transaction);
    });
  }

  async finishStatement(): Promise<void> {
    if (!this.hasStatementWrites) return;
    // A result that broke later would take the statement's writes with it.
    await this.use(async () => (this.progress = 'finishedStatements'));
  }

  async undoStatement(): Promise<void> {
    if (this.progress !== 'runningStatement' || this.lost !== undefined) return;
    if (this.support.savepoints) await this.use(() => this.returnToSavepoint());
    else this.lost = `source "${this.source}" cannot undo the statement that failed`;
  }

  async namedSavepoint(step: SavepointStep, id: number): Promise<void> {
    await this.use(async (transaction) => {
      try {
        await answeredWithin(
          COMMIT_STEP_MILLIS,
          this.source,
          required(transaction.namedSavepoint?.(step, id), 'savepoints'),
        );
        this.progress = 'finishedStatements';
      } catch (error) {
        this.lost = `source "${this.source}" failed at a savepoint: ${messageOf(error)}`;
        throw error;
      }
    });
  }

  /** A broken read leaves some stores unusable until they go back to a savepoint. Writes go back with their statement. */
  private async recover(signal: AbortSignal | undefined): Promise<void> {
    if (this.support.savepoints && this.progress === 'nothing') await this.returnToSavepoint();
    if (!this.support.savepoints && signal?.aborted)
      this.lost = `source "${this.source}" can cancel a statement only with its transaction`;
  }

  private async returnToSavepoint(): Promise<void> {
    try {
      await answeredWithin(UNDO_MILLIS, this.source, this.transaction.rollbackToSavepoint());
      this.progress = 'nothing';
    } catch (error) {
      this.lost = `source "${this.source}" could not undo a statement: ${messageOf(error)}`;
    }
  }
}

/** One that begins only after the statement has stopped waiting is rolled back. */
export async function beginUnlessAborted(
  beginning: Promise<SourceTransaction>,
  signal: AbortSignal | undefined,
): Promise<SourceTransaction> {
  try {
    return await unlessAborted(beginning, signal);
  } catch (error) {
    beginning.then((late) => late.rollback()).catch(() => undefined);
    throw error;
  }
}

/** A rollback that fails needs no second try: the source ends a transaction whose connection is gone. */
export async function rollBack(participants: readonly Participant[]): Promise<void> {
  if (participants.length === 0) return;
  const rollbacks = participants.map((each) => each.use((transaction) => transaction.rollback()));
  await waitAtMost(Promise.allSettled(rollbacks), WIND_DOWN_MILLIS);
}
