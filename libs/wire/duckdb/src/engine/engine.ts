import { randomUUID } from 'node:crypto';
import { mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import duckdb from '@duckdb/node-bindings';
import { TriviumError } from '@trivium/errors';
import { budget } from '@trivium/resources';
import { storageOf } from '@trivium/sqlgen';
import { type Batch, type DataType, inChunks } from '@trivium/values';
import { LRUCache } from 'lru-cache';
import { duckDbText } from '../text';
import { translateError } from './errors';
import { Feed } from './feed';
import { registerHostFunctions } from './host-functions';
import { MemoryLimit } from './memory-limit';
import { Threads } from './threads';
import { readVector } from './vectors';

export { columnParameter, listParameter, valueParameter } from './parameters';

const MAX_IDLE_CONNECTIONS = 8;
const STATEMENTS_PER_CONNECTION = 64;
const INTERRUPT_MILLIS = 20;
/** A stream whose last chunk took this long is a long one. */
const SLOW_CHUNK_MILLIS = 400;
const INSERT_BYTES = 1 << 20;

const DISABLED_OPTIMIZERS = [
  // It takes cubic time over a long chain of operators.
  'common_subexpressions',
  // These are new in DuckDB 1.5, and each has given wrong rows there.
  'top_n_window_elimination',
  'window_self_join',
  'common_subplan',
];

/** In this order: the spill folder is known by now, and the lock comes last. */
const LATE_SETTINGS = [
  'max_expression_depth = 10000',
  `disabled_optimizers = '${DISABLED_OPTIMIZERS.join()}'`,
  'enable_external_access = false',
  "allowed_configs = ['memory_limit']",
  'lock_configuration = true',
];

class Connection {
  readonly statements = new LRUCache<string, duckdb.PreparedStatement>({
    max: STATEMENTS_PER_CONNECTION,
    dispose: (statement) => duckdb.destroy_prepare_sync(statement),
  });

  constructor(readonly handle: duckdb.Connection) {}

  /** DuckDB forgets an interrupt that comes before it has started, so it is repeated until the work ends. */
  async interruptible<T>(signal: AbortSignal, work: () => Promise<T>): Promise<T> {
    signal.throwIfAborted();
    let timer: NodeJS.Timeout | undefined;
    const interrupt = (): void => {
      duckdb.interrupt(this.handle);
      timer = setTimeout(interrupt, INTERRUPT_MILLIS);
    };
    signal.addEventListener('abort', interrupt);
    try {
      return await work().finally(() => signal.throwIfAborted());
    } catch (thrown) {
      throw signal.aborted ? signal.reason : translateError(thrown);
    } finally {
      clearTimeout(timer);
      signal.removeEventListener('abort', interrupt);
    }
  }

  /** A stream that fails just ends. The only way to learn why is to run it again, discarding the rows. */
  async diagnose({ text, parameters }: Query, signal: AbortSignal): Promise<never> {
    await this.interruptible(signal, async () => {
      const statement = await duckdb.prepare(this.handle, `explain analyze ${text}`);
      parameters.forEach((value, index) => duckdb.bind_value(statement, index + 1, value));
      await duckdb.execute_prepared(statement).finally(() => duckdb.destroy_prepare_sync(statement));
    });
    throw new TriviumError('LIMIT_EXCEEDED', 'The merge stopped before its last row, most likely for lack of memory.');
  }

  close(): void {
    this.statements.clear();
    duckdb.disconnect_sync(this.handle);
  }
}

export interface Query {
  readonly text: string;
  readonly parameters: readonly duckdb.Value[];
  readonly resultTypes: readonly DataType[];
  /** The same text will come again. */
  readonly isReusable: boolean;
}

/** One DuckDB. Its work runs on other threads. */
export class Engine {
  private readonly idle: Connection[] = [];
  private readonly feed = new Feed();
  private isClosed = false;
  private tables = 0;

  private readonly threads = new Threads();
  private readonly memoryLimit: MemoryLimit;

  private constructor(
    private readonly database: duckdb.Database,
    memoryBytes: number,
  ) {
    this.memoryLimit = new MemoryLimit(memoryBytes, (bytes) =>
      this.using(({ handle }) => duckdb.query(handle, `set global memory_limit = '${bytes}B'`)),
    );
  }

  static async open(
    memoryBytes: number,
    spillDirectory: string,
    readableFolders: readonly string[],
    tablesFile = ':memory:',
  ): Promise<Engine> {
    await mkdir(spillDirectory, { recursive: true });
    const config = duckdb.create_config();
    const settings = {
      memory_limit: `${Math.min(memoryBytes, budget().mergeBytes)}B`,
      temp_directory: join(spillDirectory, `merge-${randomUUID()}`),
      autoinstall_known_extensions: 'false',
      autoload_known_extensions: 'false',
    };
    for (const [name, value] of Object.entries(settings)) duckdb.set_config(config, name, value);
    const engine = new Engine(await duckdb.open(tablesFile, config), memoryBytes);
    await engine.using(async ({ handle }) => {
      registerHostFunctions(handle);
      engine.feed.register(handle);
      const folders = `allowed_directories = [${readableFolders.map(duckDbText).join()}]`;
      await duckdb.query(handle, [folders, ...LATE_SETTINGS].map((setting) => `set global ${setting}`).join('; '));
    });
    return engine;
  }

  /** Gives the name of a new table that holds the batches, whose vectors must have their types' own layouts. */
  async createTable(columnTypes: readonly DataType[], batches: AsyncIterable<Batch>): Promise<string> {
    const name = `input_${this.tables++}`;
    const columns = columnTypes.map((type, index) => `v${index} ${storageOf(type)}`);
    await this.using(async ({ handle }) => {
      const run = (text: string): Promise<unknown> =>
        duckdb.query(handle, text).catch((thrown: unknown) => Promise.reject(translateError(thrown)));
      // In one transaction the rows are copied once. Each commit would copy them again.
      await run(`begin; create table ${name} (${columns.join(', ')})`);
      await this.memoryLimit.join();
      try {
        for await (const { batches: part } of inChunks(batches, INSERT_BYTES))
          await this.feed.offer(columnTypes, part, (rows) => run(`insert into ${name} from ${rows}`));
        await run('commit');
      } catch (thrown) {
        await run('rollback').catch(() => undefined);
        throw thrown;
      } finally {
        this.memoryLimit.leave();
      }
    });
    return name;
  }

  /** Runs statements that give no rows. An error is in DuckDB's own words. */
  async execute(text: string): Promise<void> {
    await this.using(({ handle }) => duckdb.query(handle, text));
  }

  dropTable(name: string): void {
    // If this fails, the engine is closed and the table has gone with it.
    this.using(({ handle }) => duckdb.query(handle, `drop table ${name}`)).catch(() => undefined);
  }

  async *stream(query: Query, signal: AbortSignal): AsyncGenerator<Batch> {
    const { text, parameters, resultTypes, isReusable } = query;
    const connection = await this.acquire();
    let statement = connection.statements.get(text);
    let isFinished = false;
    let counted: Promise<void> | undefined;
    const countAsLarge = (): void => void (counted ??= this.memoryLimit.join());
    try {
      // Only a query over tables is never reused.
      if (!isReusable) countAsLarge();
      await counted;
      const start = (attempt: AbortSignal): Promise<duckdb.Result> =>
        connection.interruptible(attempt, async () => {
          const prepared = (statement ??= await duckdb.prepare(connection.handle, text));
          if (isReusable) connection.statements.set(text, prepared);
          parameters.forEach((value, index) => duckdb.bind_value(prepared, index + 1, value));
          return duckdb.execute_prepared_streaming(prepared);
        });
      const result = await this.threads.runRepeatable(start, signal, countAsLarge);
      let isSlow = false;
      const fetch = async (): Promise<duckdb.DataChunk | null> => {
        const startedAt = performance.now();
        const chunk = await connection.interruptible(signal, () => duckdb.fetch_chunk(result));
        isSlow = performance.now() - startedAt > SLOW_CHUNK_MILLIS;
        return chunk;
      };
      for (;;) {
        const chunk = await this.threads.run(fetch, isSlow, signal);
        const length = chunk ? duckdb.data_chunk_get_size(chunk) : 0;
        if (!chunk || length === 0) break;
        const vectors = resultTypes.map((type, index) =>
          readVector(duckdb.data_chunk_get_vector(chunk, index), type, length),
        );
        yield { length, vectors };
      }
      if (duckdb.result_return_type(result) === duckdb.ResultType.INVALID) await connection.diagnose(query, signal);
      isFinished = true;
    } finally {
      if (!isFinished) await this.abandon(connection);
      if (statement && !isReusable) duckdb.destroy_prepare_sync(statement);
      if (counted) this.memoryLimit.leave();
      this.release(connection);
    }
  }

  close(): void {
    this.isClosed = true;
    for (const connection of this.idle.splice(0)) connection.close();
    duckdb.close_sync(this.database);
  }

  /** The next query ends the last. It must not be ended on this thread, which a host function may be waiting for. */
  private async abandon({ handle }: Connection): Promise<void> {
    await duckdb.query(handle, 'select 1').catch(() => undefined);
  }

  private async acquire(): Promise<Connection> {
    if (this.isClosed) throw new TriviumError('CANCELLED', 'The gateway is stopping.');
    return this.idle.pop() ?? new Connection(await duckdb.connect(this.database));
  }

  private release(connection: Connection): void {
    if (this.isClosed || this.idle.length >= MAX_IDLE_CONNECTIONS) connection.close();
    else this.idle.push(connection);
  }

  private async using<T>(work: (connection: Connection) => Promise<T>): Promise<T> {
    const connection = await this.acquire();
    try {
      return await work(connection);
    } finally {
      this.release(connection);
    }
  }
}
