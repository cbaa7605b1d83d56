import type { EntityDescription, EntitySummary, Field, FunctionDescription } from '@trivium/algebra';
import type { Backend, CallOptions, FragmentRequest, SourceDescription, SourceTransaction } from '@trivium/contracts';
import type { Batch } from '@trivium/values';
import { Compiler } from './compiler';
import type { Database } from './driver/database';
import { Pool } from './driver/pool';
import { rethrow } from './errors';
import { Fragments } from './fragments';
import { listContainers, modelOf, storeOf } from './namespaces';
import type { PostgresOptions } from './options';
import { PostgresRecovery } from './recovery';
import { readTraits } from './server-traits';
import { describeTable, listTables } from './tables/describe';
import { describeFunction, readRoutines } from './tables/functions';
import { describeQuery } from './tables/native-query';
import { PostgresTransaction } from './transaction';

export class PostgresBackend implements Backend {
  readonly recovery: PostgresRecovery;
  private readonly pool: Pool;
  /** Known from the first connection on. */
  private fragments: Fragments | undefined;

  constructor(private readonly options: PostgresOptions) {
    this.pool = new Pool(options.pool);
    this.recovery = new PostgresRecovery(this.pool);
  }

  describe(): Promise<SourceDescription> {
    return this.use(async (db) => {
      // A restarted server may have other settings.
      const compiler = new Compiler(await readTraits(db));
      this.fragments ??= new Fragments(compiler, this.pool);
      return { capabilities: compiler.capabilities, containers: await listContainers(db, this.options) };
    });
  }

  listEntities(container: string): Promise<readonly EntitySummary[]> {
    return this.use(async (db) => {
      const model = await modelOf(db, container);
      return model === 'relational' ? listTables(db, container) : storeOf(model).listEntities(db, container);
    });
  }

  describeEntity(
    container: string,
    name: string,
    wantedFields: readonly string[] = [],
  ): Promise<EntityDescription | undefined> {
    return this.use(async (db) => {
      const model = await modelOf(db, container);
      return model === 'relational'
        ? describeTable(db, container, name)
        : storeOf(model).describeEntity(db, container, name, wantedFields);
    });
  }

  listFunctions(container: string): Promise<readonly FunctionDescription[]> {
    return this.use(async (db) =>
      (await modelOf(db, container)) === 'relational' ? (await readRoutines(db, container)).map(describeFunction) : [],
    );
  }

  describeQuery(text: string): Promise<readonly Field[]> {
    return this.pool.use((connection) => describeQuery(connection, text)).catch(rethrow);
  }

  async explain(request: FragmentRequest): Promise<string> {
    return (this.fragments ?? (await this.meetServer())).explain(request).catch(rethrow);
  }

  async *execute(request: FragmentRequest, options?: CallOptions): AsyncGenerator<Batch> {
    const fragments = this.fragments ?? (await this.meetServer());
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

  async begin(): Promise<SourceTransaction> {
    const fragments = this.fragments ?? (await this.meetServer());
    const connection = await this.pool.acquire();
    await connection.begin().catch((error: unknown) => {
      this.pool.release(connection);
      rethrow(error);
    });
    return new PostgresTransaction(connection, this.pool, fragments, this.recovery);
  }

  async close(): Promise<void> {
    this.pool.close();
  }

  private async meetServer(): Promise<Fragments> {
    const traits = await this.use(readTraits);
    return (this.fragments ??= new Fragments(new Compiler(traits), this.pool));
  }

  private use<T>(work: (db: Database) => Promise<T>): Promise<T> {
    return this.pool.use(work).catch(rethrow);
  }
}
