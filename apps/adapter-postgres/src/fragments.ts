import { inTurn, singleRequests } from '@trivium/adapter-sdk';
import {
  isWrite,
  parameterize,
  type Plan,
  resultTypesOf,
  type SchemaFragment,
  targetOf,
  type Write,
} from '@trivium/algebra';
import type { FragmentRequest } from '@trivium/contracts';
import { hasCode, notSupported } from '@trivium/errors';
import { countBatches, type FragmentsOn, once, outcomeUnknown } from '@trivium/sql-source';
import { type Batch, type Batches, batchOf } from '@trivium/values';
import { orEmpty } from './collections/absence';
import type { Compiled, Compiler } from './compiler';
import type { Connection } from './driver/connection';
import type { Pool } from './driver/pool';
import { translateError } from './errors';
import { insertElements } from './graphs/table-writes';
import { checkReachable, createNamespace, dropNamespace, storeOf } from './namespaces';
import { readPart } from './parts';
import { tryBulkInsert } from './tables/bulk-insert';
import { TableEditor } from './tables/table-editor';

/** From this size of result on, a plan made for the very parameters is worth more than a prepared one. */
const LARGE_RESULT_ROWS = 10_000;

export class Fragments implements FragmentsOn<Connection> {
  constructor(
    readonly compiler: Compiler,
    private readonly pool: Pool,
  ) {}

  run(connection: Connection, request: FragmentRequest): Batches {
    if (request.part !== undefined) {
      return readPart(connection, request.part, (pages) =>
        new Fragments(this.compiler.forPages(pages), this.pool).run(connection, { ...request, part: undefined }),
      );
    }
    return this.compiler.repertoire ? this.runOutsideUnicode(connection, request) : this.dispatch(connection, request);
  }

  private async *runOutsideUnicode(connection: Connection, request: FragmentRequest): AsyncGenerator<Batch> {
    const { fragment } = request;
    if (fragment.kind === 'relational') await this.compiler.repertoire?.learn(connection, fragment, request);
    yield* this.dispatch(connection, request);
  }

  private dispatch(connection: Connection, request: FragmentRequest): Batches {
    const { fragment } = request;
    switch (fragment.kind) {
      case 'relational': {
        const { root } = fragment;
        if (!isWrite(root)) return this.read(connection, root, request);
        if (root.returning) return once(() => this.writeReturning(connection, root, request));
        if (fragment.repeated) return this.writeEach(connection, root, request);
        return once(async () => countBatches([await this.write(connection, root, request)]));
      }
      case 'schema':
        return once(() => connection.atomically(() => this.change(connection, fragment)).then(() => []));
      case 'document':
      case 'graph':
        checkReachable(fragment.namespace.container);
        return storeOf(fragment.kind).execute(connection, request, (plan) => this.readOwn(connection, plan, request));
    }
  }

  async explain(request: FragmentRequest): Promise<string> {
    const { fragment } = request;
    if (fragment.kind === 'schema') return fragment.change.kind;
    if (fragment.kind !== 'relational')
      return storeOf(fragment.kind).explain(request, (plan) => this.compiler.generator.generate(plan).text);
    const { root } = fragment;
    if (isWrite(root) && targetOf(root).kind !== 'table')
      return `${root.kind} ${targetOf(root).kind} ${targetOf(root).name}`;
    return (this.compiler.known(root) ?? (await this.pool.use((db) => this.compiler.compile(db, root)))).text;
  }

  failure(error: unknown, request?: FragmentRequest): unknown {
    const translated = translateError(error, request?.fragment.kind === 'relational');
    if (hasCode(translated, 'SCHEMA_CHANGED')) this.pool.forgetStatements();
    return translated;
  }

  /** A statement that has run before goes straight to the connection: this is the whole path of a point read. */
  private read(connection: Connection, plan: Plan, request: FragmentRequest): Batches {
    const known = this.compiler.known(plan);
    return known && !known.callsFunctions
      ? this.stream(connection, known, request)
      : this.compileAndRead(connection, plan, request);
  }

  /** A plan that a store has made for a command. Without its constants, the server prepares it only once. */
  private readOwn(connection: Connection, own: Plan, { fragment }: FragmentRequest): Batches {
    const { plan, parameters } = parameterize(own);
    return this.read(connection, plan, { fragment, parameters });
  }

  private async *compileAndRead(connection: Connection, plan: Plan, request: FragmentRequest): AsyncGenerator<Batch> {
    const compiled = await this.compiler.compile(connection, plan);
    const rows = (): Batches => this.stream(connection, compiled, request);
    // Calling a function takes only the right to read.
    yield* compiled.callsFunctions ? connection.readOnly(rows) : rows();
  }

  private stream(
    connection: Connection,
    { text, bind, resultTypes, readsDocuments }: Compiled,
    request: FragmentRequest,
  ): Batches {
    const parameters = bind(request);
    const planAfresh = (request.estimatedRows ?? 0) >= LARGE_RESULT_ROWS || parameters.some(isLongList);
    const batches = connection.stream(text, parameters, resultTypes, { planAfresh });
    return readsDocuments ? orEmpty(batches) : batches;
  }

  private async write(connection: Connection, write: Write, request: FragmentRequest): Promise<number> {
    const { namespace, kind } = targetOf(write);
    checkReachable(namespace.container);
    if (kind !== 'table') {
      const read = (plan: Plan): Batches => this.read(connection, plan, request);
      return connection.atomically(() => storeOf(namespace.model).write(connection, write, read));
    }
    const { text, bind } = await this.compiler.compile(connection, write);
    return orOutcomeUnknown(connection, async () => {
      const copied = write.kind === 'insert' ? await tryBulkInsert(connection, write, request.inputs) : undefined;
      if (copied !== undefined) return copied;
      const parameters = bind(request);
      return connection.run(text, parameters, { planAfresh: parameters.some(isLongList) });
    });
  }

  /** No row is given until the write has succeeded. */
  private async writeReturning(connection: Connection, write: Write, request: FragmentRequest): Promise<Batch[]> {
    if (write.kind === 'insert' && write.entity.kind !== 'table') {
      checkReachable(write.entity.namespace.container);
      const read = (plan: Plan): Batches => this.read(connection, plan, request);
      const ids = await connection.atomically(() => insertElements(connection, write, read));
      return [
        batchOf(
          resultTypesOf(request.fragment),
          ids.map((id) => [id]),
        ),
      ];
    }
    const compiled = await this.compiler.compile(connection, write);
    return orOutcomeUnknown(connection, async () => {
      const batches: Batch[] = [];
      for await (const batch of this.stream(connection, compiled, request)) batches.push(batch);
      return batches;
    });
  }

  private writeEach(connection: Connection, write: Write, request: FragmentRequest): Batches {
    if (targetOf(write).kind !== 'table') return inTurn(request, (single) => this.run(connection, single));
    return once(async () => {
      const { text, bind } = await this.compiler.compile(connection, write);
      return countBatches(await connection.runEach(text, singleRequests(request).map(bind)));
    });
  }

  private change(connection: Connection, { namespace, change }: SchemaFragment): Promise<void> {
    checkReachable(namespace.container);
    if (change.kind === 'createNamespace') return createNamespace(connection, namespace);
    if (change.kind === 'dropNamespace') return dropNamespace(connection, namespace);
    if (namespace.model !== 'relational') return storeOf(namespace.model).change(connection, namespace, change);
    if (!('entity' in change)) throw notSupported('A graph index on tables');
    return new TableEditor(connection, this.compiler.generator, namespace.container, change.entity).apply(change);
  }
}

/** A write that commits itself may have done so although its connection broke. */
async function orOutcomeUnknown<T>(connection: Connection, write: () => Promise<T>): Promise<T> {
  const commitsItself = connection.channel.status === 'idle';
  try {
    return await write();
  } catch (error) {
    throw commitsItself && !connection.channel.isOpen ? outcomeUnknown(error) : error;
  }
}

/** A generic plan takes every array for ten elements. */
const isLongList = (value: unknown): boolean => Array.isArray(value) && value.length > 100;
