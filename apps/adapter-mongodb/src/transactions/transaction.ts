import { setTimeout } from 'node:timers/promises';
import { hasCode } from '@trivium/errors';
import { type ClientSession, MongoError } from 'mongodb';
import { outcomeUnknown, translateError } from '../driver/errors';

const CONFLICT_PATIENCE_MILLIS = 10_000;

export function startTransaction(session: ClientSession): void {
  session.startTransaction({ readPreference: 'primary', writeConcern: { w: 'majority' } });
}

export async function commitTransaction(session: ClientSession): Promise<void> {
  try {
    await session.commitTransaction();
  } catch (error) {
    // Only this label promises that the transaction did not commit.
    const isAborted = error instanceof MongoError && error.hasErrorLabel('TransientTransactionError');
    throw isAborted ? translateError(error) : outcomeUnknown(error);
  }
}

export async function abortTransaction(session: ClientSession): Promise<void> {
  if (session.inTransaction()) await session.abortTransaction();
}

/** Makes one statement all or nothing. MongoDB fails the later of two writers where SQL has it wait, so it tries again. */
export async function atomically<T>(session: ClientSession, work: () => Promise<T>): Promise<T> {
  const deadline = Date.now() + CONFLICT_PATIENCE_MILLIS;
  for (let attempt = 1; ; attempt++) {
    startTransaction(session);
    try {
      const result = await work();
      await commitTransaction(session);
      return result;
    } catch (error) {
      await abortTransaction(session);
      if (!hasCode(error, 'TRANSACTION_CONFLICT') || Date.now() > deadline) throw error;
      await setTimeout(Math.random() * Math.min(100, 2 ** attempt));
    }
  }
}
