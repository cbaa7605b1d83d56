import type { Backend, SourceTransaction } from '@trivium/contracts';
import { notSupported, TriviumError } from '@trivium/errors';
import type { TransactionStep } from '@trivium/protocol/adapter';

const savepointSteps = { setNamed: 'set', rollbackToNamed: 'rollback', releaseNamed: 'release' } as const;

/** The transactions of one stream. Each runs its calls in turn, as a cancelled statement may still be winding down. */
export class Transactions {
  private readonly open = new Map<number, { readonly transaction: SourceTransaction; last: Promise<unknown> }>();

  get size(): number {
    return this.open.size;
  }

  async begin(id: number, backend: Backend, commitId: string | undefined): Promise<void> {
    if (!backend.begin) throw notSupported('A transaction on this source');
    this.open.set(id, { transaction: await backend.begin(commitId), last: Promise.resolve() });
  }

  run(id: number, work: (transaction: SourceTransaction) => Promise<void>): Promise<void> {
    const entry = this.open.get(id);
    if (!entry) throw new TriviumError('TRANSACTION_FAILED', 'The transaction has already ended at the source.');
    const result = entry.last.then(() => work(entry.transaction));
    entry.last = result.catch(() => undefined);
    return result;
  }

  async step({ transaction: id, action }: TransactionStep): Promise<void> {
    switch (action?.$case) {
      case 'savepoint':
      case 'rollbackToSavepoint':
        return this.run(id, (transaction) => transaction[action.$case]());
      case 'setNamed':
      case 'rollbackToNamed':
      case 'releaseNamed':
        return this.run(id, (transaction) => {
          if (!transaction.namedSavepoint) throw notSupported('A savepoint');
          return transaction.namedSavepoint(savepointSteps[action.$case], action.value);
        });
      case 'prepare':
        return this.end(id, (transaction) => transaction.prepare(action.value));
      case 'commit':
        return this.end(id, (transaction) => transaction.commit(action.value || undefined));
      case 'rollback':
        return this.open.has(id) ? this.end(id, (transaction) => transaction.rollback()) : undefined;
      case undefined:
        throw notSupported('That step of a transaction');
    }
  }

  async rollBackAll(): Promise<void> {
    await Promise.allSettled([...this.open.keys()].map((id) => this.end(id, (transaction) => transaction.rollback())));
  }

  /** However it turns out, the transaction is over: one that could not end as asked is rolled back. */
  private end(id: number, finish: (transaction: SourceTransaction) => Promise<void>): Promise<void> {
    const result = this.run(id, async (transaction) => {
      try {
        await finish(transaction);
      } catch (error) {
        await transaction.rollback().catch(() => undefined);
        throw error;
      }
    });
    this.open.delete(id);
    return result;
  }
}
