import type { EntityDescription, EntitySummary, Field, FunctionDescription } from '@trivium/algebra';
import { type Backend, type FragmentRequest, NO_PARTS, type Parts, type SourceDescription } from '@trivium/contracts';
import { PooledSource } from '@trivium/sql-source';
import { Compiler } from './compiler';
import type { Connection } from './driver/connection';
import type { Database } from './driver/database';
import { Pool } from './driver/pool';
import { rethrow } from './errors';
import { Fragments } from './fragments';
import { listContainers, modelOf, storeOf } from './namespaces';
import type { PostgresOptions } from './options';
import { cutTable } from './parts';
import { PostgresRecovery } from './recovery';
import { readTraits } from './server-traits';
import { describeTable, listTables } from './tables/describe';
import { describeFunction, readRoutines } from './tables/functions';
import { describeQuery } from './tables/native-query';

export class PostgresBackend extends PooledSource<Connection, Fragments> implements Backend {
  declare protected readonly pool: Pool;
  readonly recovery: PostgresRecovery;
  protected readonly commits: PostgresRecovery;

  constructor(private readonly options: PostgresOptions) {
    super(new Pool(options.pool));
    this.recovery = this.commits = new PostgresRecovery(this.pool);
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

  async cut(request: FragmentRequest, count: number): Promise<Parts> {
    // A snapshot is known only to the server that exported it.
    return this.options.pool.url.endpoints.length > 1 ? NO_PARTS : cutTable(this.pool, request, count).catch(rethrow);
  }

  async explain(request: FragmentRequest): Promise<string> {
    return (await this.knownFragments()).explain(request).catch(rethrow);
  }

  protected async meetServer(): Promise<Fragments> {
    return new Fragments(new Compiler(await this.use(readTraits)), this.pool);
  }

  private use<T>(work: (db: Database) => Promise<T>): Promise<T> {
    return this.pool.use(work).catch(rethrow);
  }
}
