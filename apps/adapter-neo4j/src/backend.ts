import { changesData, type EntityDescription, type EntitySummary, resultTypesOf } from '@trivium/algebra';
import type { Backend, CallOptions, FragmentRequest, SourceDescription, SourceTransaction } from '@trivium/contracts';
import { notSupported } from '@trivium/errors';
import { type Batch, batchOf } from '@trivium/values';
import { capabilities } from './capabilities';
import { describeEntity, listEntities } from './describe';
import { Neo4jRecovery } from './markers/recovery';
import { compile } from './programs';
import { checkProperty, explainFailure } from './relational/guards';
import { Statement } from './relational/statement';
import type { Runner, Server } from './server';

export class Neo4jBackend implements Backend {
  readonly recovery: Neo4jRecovery;

  constructor(
    private readonly server: Server,
    private readonly sampleSize: number,
  ) {
    this.recovery = new Neo4jRecovery(server);
  }

  async describe(): Promise<SourceDescription> {
    return { capabilities, containers: [{ name: await this.server.databaseName(), model: 'graph', isDefault: true }] };
  }

  listEntities(): Promise<readonly EntitySummary[]> {
    return this.server.read(listEntities);
  }

  describeEntity(
    _container: string,
    name: string,
    wantedFields: readonly string[] = [],
  ): Promise<EntityDescription | undefined> {
    return this.server.read((runner) => describeEntity(runner, name, wantedFields, this.sampleSize));
  }

  async explain(request: FragmentRequest): Promise<string> {
    return compile(new Statement(request)).text;
  }

  async *execute(request: FragmentRequest, options?: CallOptions): AsyncGenerator<Batch> {
    if (changesData(request.fragment)) {
      // Its rows are held back until the commit, so that none is seen of a write that then fails.
      return yield* await this.server.write(async (runner) => {
        const batches: Batch[] = [];
        for await (const batch of this.run(runner, request, options)) batches.push(batch);
        return batches;
      });
    }
    const runner = await this.server.reader();
    try {
      yield* this.run(runner, request, options);
    } finally {
      await runner.close();
    }
  }

  async begin(): Promise<SourceTransaction> {
    const runner = await this.server.begin();
    const lacking = (what: string) => (): Promise<never> => Promise.reject(notSupported(`${what} at Neo4j`));
    return {
      execute: (request, options) => this.run(runner, request, options, { checksFirst: true }),
      savepoint: lacking('A savepoint'),
      rollbackToSavepoint: lacking('A savepoint'),
      prepare: lacking('Preparing a transaction'),
      commit: async (markerId) => {
        try {
          runner.signal = undefined;
          if (markerId !== undefined) await this.recovery.mark(runner, markerId);
          await runner.commit();
        } finally {
          await runner.close();
        }
      },
      rollback: () => runner.close(),
    };
  }

  close(): Promise<void> {
    return this.server.close();
  }

  /** @param checksFirst a guard that failed would end the user's transaction, so types are checked beforehand */
  private async *run(
    runner: Runner,
    request: FragmentRequest,
    options?: CallOptions,
    { checksFirst = false } = {},
  ): AsyncGenerator<Batch> {
    const statement = new Statement(request);
    const program = compile(statement);
    runner.signal = options?.signal;
    if (checksFirst) for (const property of statement.guarded) await checkProperty(runner, statement, property);
    try {
      const types = resultTypesOf(request.fragment);
      for await (const rows of program.run(runner)) yield batchOf(types, rows);
    } catch (error) {
      await explainFailure(error, statement, (property) =>
        this.server.read((reader) => checkProperty(reader, statement, property)),
      );
    }
  }
}
