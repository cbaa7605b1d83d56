import { setTimeout } from 'node:timers/promises';
import { hasCode, retryOf, TriviumError } from '@trivium/errors';
import { type ClientSession, MongoError } from 'mongodb';
import { outcomeUnknown, translateError } from '../driver/errors';
import type { Server } from '../driver/server';

const CONFLICT_PATIENCE_MILLIS = 10_000;
const NO_SUCH_TRANSACTION = '251';

/** One transaction in a session, from its start. */
export class Transaction {
  private readonly startedAt = Date.now();

  constructor(
    private readonly session: ClientSession,
    private readonly server: Server,
  ) {
    // Recovery relies on a commit that no failover takes back, so the URL's `w` may only be stronger.
    const { w, journal, wtimeoutMS } = session.clientOptions.writeConcern ?? {};
    const writeConcern = { w: w === undefined || w === 0 || w === 1 ? 'majority' : w, journal, wtimeoutMS };
    session.startTransaction({ readPreference: 'primary', writeConcern });
  }

  async commit(): Promise<void> {
    try {
      await this.session.commitTransaction();
    } catch (error) {
      // Only this label promises that the transaction did not commit.
      const isAborted = error instanceof MongoError && error.hasErrorLabel('TransientTransactionError');
      throw isAborted ? this.failure(translateError(error)) : outcomeUnknown(error);
    }
  }

  async abort(): Promise<void> {
    if (this.session.inTransaction()) await this.session.abortTransaction();
  }

  /** The server does not say why it no longer knows a transaction, but its age does. */
  failure(error: unknown): unknown {
    const limit = this.server.transactionMillis;
    const isUnknown = error instanceof TriviumError && error.context.details?.mongoCode === NO_SUCH_TRANSACTION;
    if (!isUnknown || Date.now() - this.startedAt < limit) return error;
    return new TriviumError(
      'TRANSACTION_FAILED',
      `MongoDB ended the transaction, as it lasted over ${limit / 1000} s.`,
      {
        details: { retry: 'withoutTransaction' },
      },
    );
  }
}

/**
 * Makes one statement all or nothing, where a transaction can hold it. MongoDB fails the later of two writers where SQL
 * has it wait, so it tries again.
 */
export async function atomically<T>(session: ClientSession, server: Server, work: () => Promise<T>): Promise<T> {
  const deadline = Date.now() + CONFLICT_PATIENCE_MILLIS;
  for (let attempt = 1; ; attempt++) {
    const transaction = new Transaction(session, server);
    try {
      const result = await work();
      await transaction.commit();
      return result;
    } catch (thrown) {
      await transaction.abort();
      const error = transaction.failure(thrown);
      if (retryOf(error) === 'withoutTransaction') return work();
      const isTransient = hasCode(error, 'TRANSACTION_CONFLICT') || retryOf(error) === 'transaction';
      if (!isTransient || Date.now() > deadline) throw error;
      await setTimeout(Math.random() * Math.min(100, 2 ** attempt));
    }
  }
}
