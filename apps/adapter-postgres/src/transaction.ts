import type { CallOptions, FragmentRequest, SavepointStep, SourceTransaction } from '@trivium/contracts';
import { TriviumError } from '@trivium/errors';
import type { Batch } from '@trivium/values';
import type { Connection } from './driver/connection';
import type { Pool } from './driver/pool';
import { rethrow } from './errors';
import type { Fragments } from './fragments';
import { quoteText } from './quote';
import type { PostgresRecovery } from './recovery';

const SAVEPOINT = 'trivium_statement';
const savepointVerbs: Readonly<Record<SavepointStep, string>> = {
  set: 'SAVEPOINT',
  rollback: 'ROLLBACK TO',
  release: 'RELEASE',
};

/** Holds one connection from BEGIN until it ends, however it ends. */
export class PostgresTransaction implements SourceTransaction {
  private hasSavepoint = false;

  constructor(
    private connection: Connection | undefined,
    private readonly pool: Pool,
    private readonly fragments: Fragments,
    private readonly recovery: PostgresRecovery,
  ) {}

  async *execute(request: FragmentRequest, options?: CallOptions): AsyncGenerator<Batch> {
    const connection = this.open();
    connection.signal = options?.signal;
    try {
      yield* this.fragments.run(connection, request);
    } catch (error) {
      throw this.fragments.failure(error, request);
    } finally {
      if (this.connection) connection.signal = undefined;
    }
  }

  async savepoint(): Promise<void> {
    const release = this.hasSavepoint ? `RELEASE ${SAVEPOINT}; ` : '';
    await this.open().control(`${release}SAVEPOINT ${SAVEPOINT}`).catch(rethrow);
    this.hasSavepoint = true;
  }

  async rollbackToSavepoint(): Promise<void> {
    await this.open().control(`ROLLBACK TO ${SAVEPOINT}`).catch(rethrow);
  }

  async namedSavepoint(step: SavepointStep, id: number): Promise<void> {
    // The statement's mark is always the newest savepoint, so the other two steps end it by themselves.
    const release = this.hasSavepoint && step === 'set' ? `RELEASE ${SAVEPOINT}; ` : '';
    this.hasSavepoint = false;
    await this.open().control(`${release}${savepointVerbs[step]} trivium_user_${id}`).catch(rethrow);
  }

  prepare(id: string): Promise<void> {
    return this.end(async (connection) => {
      await connection.conclude(`PREPARE TRANSACTION ${quoteText(id)}`);
      this.pool.keepOneBack(id);
    });
  }

  commit(markerId?: string): Promise<void> {
    return this.end(async (connection) => {
      if (markerId !== undefined) await this.recovery.mark(connection, markerId);
      await connection.conclude();
    });
  }

  async rollback(): Promise<void> {
    if (this.connection) await this.end(async () => undefined);
  }

  private open(): Connection {
    if (!this.connection) throw new TriviumError('TRANSACTION_FAILED', 'The transaction has already ended.');
    return this.connection;
  }

  /** Whatever `finish` leaves open is rolled back. */
  private async end(finish: (connection: Connection) => Promise<void>): Promise<void> {
    const connection = this.open();
    this.connection = undefined;
    try {
      await finish(connection).catch(rethrow);
    } finally {
      await connection.undo();
      this.pool.release(connection);
    }
  }
}
