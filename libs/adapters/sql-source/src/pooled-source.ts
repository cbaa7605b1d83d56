import type { CallOptions, FragmentRequest, SourceTransaction } from '@trivium/contracts';
import type { Batch } from '@trivium/values';
import type { CommitsOn, FragmentsOn, SqlConnection } from './driver';
import type { Pool } from './pool';
import { SqlTransaction } from './transaction';

/** The part of a back end that lends a pool's connections to fragments and transactions. */
export abstract class PooledSource<C extends SqlConnection, F extends FragmentsOn<C>> {
  protected abstract readonly commits: CommitsOn<C>;
  /** Known from the first connection on. */
  protected fragments: F | undefined;

  constructor(protected readonly pool: Pool<C>) {}

  /** How fragments are run depends on the server's version and settings. */
  protected abstract meetServer(): Promise<F>;

  protected async knownFragments(): Promise<F> {
    const fragments = this.fragments ?? (await this.meetServer());
    return (this.fragments ??= fragments);
  }

  async *execute(request: FragmentRequest, options?: CallOptions): AsyncGenerator<Batch> {
    const fragments = this.fragments ?? (await this.knownFragments());
    const connection = await this.pool.acquire(options?.signal);
    let isLent = true;
    try {
      for await (const batch of fragments.run(connection, request)) {
        // One statement that has arrived whole needs its connection no longer, however slowly it is read.
        if (isLent && request.fragment.kind === 'relational' && connection.isIdle) {
          isLent = false;
          this.pool.release(connection);
        }
        yield batch;
      }
    } catch (error) {
      throw fragments.failure(error, request);
    } finally {
      if (isLent) this.pool.release(connection);
    }
  }

  async begin(commitId?: string): Promise<SourceTransaction> {
    const fragments = await this.knownFragments();
    const connection = await this.pool.acquire();
    try {
      await connection.begin(commitId);
    } catch (error) {
      this.pool.release(connection);
      throw fragments.failure(error);
    }
    return new SqlTransaction(connection, this.pool, fragments, this.commits);
  }

  async close(): Promise<void> {
    this.pool.close();
  }
}
