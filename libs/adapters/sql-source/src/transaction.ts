import type { CallOptions, FragmentRequest, SavepointStep, SourceTransaction } from '@trivium/contracts';
import { TriviumError } from '@trivium/errors';
import type { Batch } from '@trivium/values';
import type { CommitsOn, FragmentsOn, SqlConnection } from './driver';
import type { Pool } from './pool';

const SAVEPOINT = 'SAVEPOINT trivium_statement';
const savepointVerbs: Readonly<Record<SavepointStep, string>> = {
  set: 'SAVEPOINT',
  rollback: 'ROLLBACK TO SAVEPOINT',
  release: 'RELEASE SAVEPOINT',
};

/** Holds one connection from BEGIN until it ends, however it ends. */
export class SqlTransaction<C extends SqlConnection> implements SourceTransaction {
  private hasSavepoint = false;

  constructor(
    private connection: C | undefined,
    private readonly pool: Pool<C>,
    private readonly fragments: FragmentsOn<C>,
    private readonly commits: CommitsOn<C>,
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
    await this.control(...(this.hasSavepoint ? [`RELEASE ${SAVEPOINT}`] : []), SAVEPOINT);
    this.hasSavepoint = true;
  }

  rollbackToSavepoint(): Promise<void> {
    return this.control(`ROLLBACK TO ${SAVEPOINT}`);
  }

  namedSavepoint(step: SavepointStep, id: number): Promise<void> {
    // The statement's mark is always the newest savepoint, so the other two steps end it by themselves.
    const release = this.hasSavepoint && step === 'set' ? [`RELEASE ${SAVEPOINT}`] : [];
    this.hasSavepoint = false;
    return this.control(...release, `${savepointVerbs[step]} trivium_user_${id}`);
  }

  async prepare(id: string): Promise<void> {
    const connection = this.leave();
    try {
      await this.commits.prepare(connection, id);
    } catch (error) {
      await this.giveBack(connection);
      throw this.fragments.failure(error);
    }
  }

  async commit(markerId?: string): Promise<void> {
    const connection = this.leave();
    try {
      await this.commits.commit(connection, markerId);
    } catch (error) {
      throw this.fragments.failure(error);
    } finally {
      await this.giveBack(connection);
    }
  }

  async rollback(): Promise<void> {
    if (this.connection) await this.giveBack(this.leave());
  }

  private async control(...statements: string[]): Promise<void> {
    try {
      await this.open().control(...statements);
    } catch (error) {
      throw this.fragments.failure(error);
    }
  }

  private open(): C {
    if (!this.connection) throw new TriviumError('TRANSACTION_FAILED', 'The transaction has already ended.');
    return this.connection;
  }

  private leave(): C {
    const connection = this.open();
    this.connection = undefined;
    return connection;
  }

  /** Whatever is still open is rolled back. */
  private async giveBack(connection: C): Promise<void> {
    await connection.undo();
    this.pool.release(connection);
  }
}
