import type { EntityDescription, EntitySummary } from '@trivium/algebra';
import type { Backend, FragmentRequest, SourceDescription } from '@trivium/contracts';
import { Pool, PooledSource } from '@trivium/sql-source';
import { Compiler } from './compiler';
import type { Connection } from './driver/connection';
import { mysqlDriver } from './driver/login';
import { readTraits } from './driver/session';
import { rethrow } from './errors';
import { Fragments } from './fragments';
import type { MysqlOptions } from './options';
import { XaRecovery } from './recovery';
import { listDatabases, listTables } from './tables/catalog';
import { describeTable } from './tables/describe';

export class MysqlBackend extends PooledSource<Connection, Fragments> implements Backend {
  readonly recovery: XaRecovery;
  protected readonly commits: XaRecovery;

  constructor(private readonly options: MysqlOptions) {
    super(new Pool(options, mysqlDriver(options)));
    this.recovery = this.commits = new XaRecovery(this.pool);
  }

  describe(): Promise<SourceDescription> {
    return this.use(async (connection) => {
      // A restarted server may have other settings.
      const compiler = new Compiler(await readTraits(connection));
      this.fragments = new Fragments(compiler, this.options.tinyint1);
      return { capabilities: compiler.capabilities, containers: await listDatabases(connection) };
    });
  }

  listEntities(container: string): Promise<readonly EntitySummary[]> {
    return this.use((connection) => listTables(connection, container));
  }

  describeEntity(container: string, name: string): Promise<EntityDescription | undefined> {
    return this.use(async (connection) => {
      const reading = { ...(await readTraits(connection)), tinyint1: this.options.tinyint1 };
      return describeTable(connection, reading, container, name);
    });
  }

  async explain(request: FragmentRequest): Promise<string> {
    return (await this.knownFragments()).explain(request);
  }

  protected async meetServer(): Promise<Fragments> {
    return new Fragments(new Compiler(await this.use(readTraits)), this.options.tinyint1);
  }

  private use<T>(work: (connection: Connection) => Promise<T>): Promise<T> {
    return this.pool.use(work).catch(rethrow);
  }
}
