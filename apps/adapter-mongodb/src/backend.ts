import {
  divisibleScan,
  type EntityDescription,
  type EntityRef,
  type EntitySummary,
  isWrite,
  type SourceOptions,
} from '@trivium/algebra';
import {
  type Backend,
  type CallOptions,
  type FragmentRequest,
  NO_PARTS,
  type Parts,
  type SourceDescription,
  type SourceTransaction,
} from '@trivium/contracts';
import { notSupported, required, TriviumError } from '@trivium/errors';
import { type Batch, batchOf, notNull, types } from '@trivium/values';
import { LRUCache } from 'lru-cache';
import { translateError } from './driver/errors';
import type { Runner } from './driver/runner';
import { Server } from './driver/server';
import { explain } from './fragments/explain';
import { runCommand } from './fragments/native';
import { cutCollection } from './fragments/parts';
import { select, type Setting } from './fragments/select';
import { insertsOneRow, runWrite } from './fragments/write';
import { capabilities } from './pipeline/capabilities';
import type { Access } from './pipeline/join';
import { Catalog } from './schema/catalog';
import { changeSchema } from './schema/changes';
import { assertVisible } from './schema/names';
import { Markers } from './transactions/markers';
import { atomically, Transaction } from './transactions/transaction';

const refuse = (what: string) => (): Promise<never> => Promise.reject(notSupported(`${what} in MongoDB`));

export class MongoBackend implements Backend {
  readonly recovery: Markers;
  private readonly server: Server;
  /** It only steers the choice of a pipeline, so it may be somewhat old. */
  private readonly access = new LRUCache<string, Access, EntityRef>({
    max: 1000,
    ttl: 10_000,
    fetchMethod: (_key, _stale, { context: { namespace, name } }) =>
      this.read(namespace.container, (catalog) => catalog.access(name)),
  });

  constructor(options: SourceOptions) {
    this.server = new Server(options);
    this.recovery = new Markers(this.server);
  }

  async describe(): Promise<SourceDescription> {
    const { database } = this.server;
    await this.read(database, (catalog) => catalog.entities(''));
    const transactions = this.server.hasTransactions
      ? { savepoints: false, prepare: false, rowLocks: true }
      : undefined;
    // Any key may be a UUID on one side and its text on the other.
    const joins = this.server.readsUuids ? capabilities.joins : undefined;
    return {
      capabilities: { ...capabilities, joins, transactions },
      containers: [{ name: database, model: 'document', isDefault: true }],
    };
  }

  listEntities(container: string): Promise<readonly EntitySummary[]> {
    return this.read(container, (catalog) => catalog.entities());
  }

  describeEntity(
    container: string,
    name: string,
    wantedFields: readonly string[] = [],
  ): Promise<EntityDescription | undefined> {
    return this.read(container, (catalog) => catalog.describe(name, wantedFields));
  }

  async cut({ fragment }: FragmentRequest, count: number): Promise<Parts> {
    const entity = divisibleScan(fragment)?.entity;
    if (!entity || count < 2) return NO_PARTS;
    assertVisible(entity.name);
    // Not so on a view, a time series or a collection with a collation.
    if (!(await this.accessOf(entity)).indexed.includes('_id')) return NO_PARTS;
    const runner = await this.server.newRunner();
    const names = await cutCollection(entity, count, runner).finally(() => runner.session.endSession());
    return { ...NO_PARTS, names };
  }

  explain(request: FragmentRequest): Promise<string> {
    return explain(request.fragment, this.settingOf(request, false));
  }

  async *execute(request: FragmentRequest, options?: CallOptions): AsyncGenerator<Batch> {
    const runner = await this.server.newRunner(options?.signal);
    try {
      yield* this.run(request, runner);
    } finally {
      await runner.session.endSession();
    }
  }

  async begin(): Promise<SourceTransaction> {
    const client = await this.server.connected();
    if (!this.server.hasTransactions)
      throw notSupported('A transaction on a MongoDB server that is not part of a replica set');
    await this.recovery.ensureCollection();
    const session = client.startSession();
    const transaction = new Transaction(session, this.server);
    return {
      execute: (request, options) =>
        this.runWithin(transaction, request, this.server.runnerIn(session, options?.signal)),
      savepoint: refuse('A savepoint'),
      rollbackToSavepoint: refuse('A savepoint'),
      prepare: refuse('Preparing a transaction'),
      commit: async (markerId) => {
        try {
          if (markerId !== undefined) await this.recovery.markCommitted(markerId, session);
          await transaction.commit();
        } catch (error) {
          throw transaction.failure(translateError(error));
        } finally {
          await session.endSession();
        }
      },
      rollback: () => transaction.abort().finally(() => session.endSession()),
    };
  }

  close(): Promise<void> {
    return this.server.close();
  }

  private async *runWithin(transaction: Transaction, request: FragmentRequest, runner: Runner): AsyncGenerator<Batch> {
    try {
      yield* this.run(request, runner);
    } catch (error) {
      throw transaction.failure(error);
    }
  }

  private async *run(request: FragmentRequest, runner: Runner): AsyncGenerator<Batch> {
    const { fragment } = request;
    if (fragment.kind === 'graph') throw notSupported('A graph in MongoDB');
    if (fragment.kind === 'document') {
      yield* runCommand(fragment, runner);
      return;
    }
    if (fragment.kind === 'schema') {
      if (fragment.change.kind !== 'dropNamespace' || fragment.namespace.container !== this.server.database)
        return changeSchema(fragment, runner);
      throw new TriviumError('OBJECT_IN_USE', "A source's own database cannot be dropped.");
    }
    const { root } = fragment;
    const setting = this.settingOf(request, runner.session.inTransaction());
    if (!isWrite(root)) {
      yield* select(root, setting, runner);
      return;
    }
    const needsTransaction = this.server.hasTransactions && !setting.inTransaction && !insertsOneRow(root, setting);
    const write = (): Promise<bigint> =>
      runWrite(root, { ...setting, inTransaction: runner.session.inTransaction() }, runner.preferringPrimary());
    const count = await (needsTransaction ? atomically(runner.session, this.server, write) : write());
    yield batchOf([notNull(types.bigint)], [[count]]);
  }

  private readonly accessOf = async (entity: EntityRef): Promise<Access> =>
    required(await this.access.fetch(`${entity.namespace.container}.${entity.name}`, { context: entity }));

  private settingOf({ parameters = [], inputs = [], part }: FragmentRequest, inTransaction: boolean): Setting {
    const { accessOf } = this;
    const isFreeOfArrays: Setting['isFreeOfArrays'] = (database, collection, path) =>
      this.read(database, (catalog) => catalog.isFreeOfArrays(collection, path));
    return { parameters, inputs, part, inTransaction, accessOf, isFreeOfArrays, readsUuids: this.server.readsUuids };
  }

  private async read<T>(database: string, question: (catalog: Catalog) => Promise<T>): Promise<T> {
    const runner = await this.server.newRunner();
    return question(new Catalog(runner.preferringPrimary(), database, this.server.isSharded)).finally(() =>
      runner.session.endSession(),
    );
  }
}
