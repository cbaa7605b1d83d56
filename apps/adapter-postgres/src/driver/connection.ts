import { setImmediate, setTimeout as sleep } from 'node:timers/promises';
import { TriviumError } from '@trivium/errors';
import { outcomeUnknown, type SqlConnection } from '@trivium/sql-source';
import type { Batch, Batches, DataType, Row, Value } from '@trivium/values';
import { serialize } from 'pg-protocol';
import { decodeBatch, decodeRows } from '../codec/decode-batch';
import { copyTextOfRows } from '../codec/copy-text';
import { parameterOf } from '../codec/encode';
import type { Channel } from './channel';
import type { Database, StatementOptions } from './database';
import type { Login } from './login';
import type { DescribedColumn, Reply, RowBlock } from './reply';
import { ServerError } from './server-error';
import { StatementCache } from './statement-cache';

const MAX_PARAMETERS = 65_535;
/** How long to wait for an unwanted statement before each request to cancel it. One that comes too early is ignored. */
const CANCEL_DELAYS = [5, 100, 400, 1500, 3000];

const unnamed = (text: string): Buffer =>
  Buffer.concat([serialize.parse({ text }), serialize.bind(), serialize.execute()]);
const OPEN_GUARD = unnamed('SAVEPOINT trivium_stream');
const CLOSE_GUARD = unnamed('RELEASE trivium_stream');
const UNDO_GUARD = 'ROLLBACK TO trivium_stream; RELEASE trivium_stream';

export class Connection implements Database, SqlConnection {
  signal: AbortSignal | undefined;
  readonly channel: Channel;
  readonly statements = new StatementCache();
  /** A cancel request that is under way would hit the next statement. */
  private interruption: Promise<void> | undefined;

  constructor(
    private readonly login: Login,
    private readonly lockMillis: number,
  ) {
    this.channel = login.channel;
  }

  get isIdle(): boolean {
    const { channel } = this;
    return channel.isOpen && !channel.isBusy && channel.status === 'idle' && !this.interruption;
  }

  async query(text: string, parameters: readonly Value[] = []): Promise<Value[][]> {
    const chunks: Value[][][] = [];
    for await (const rows of this.read(text, parameters, {}, false, decodeRows)) chunks.push(rows);
    return chunks.flat();
  }

  /** In a transaction it runs under a savepoint, so that a reader who leaves early does not fail the transaction. */
  stream(
    text: string,
    parameters: readonly Value[],
    types: readonly DataType[],
    options: StatementOptions = {},
  ): AsyncGenerator<Batch> {
    const isGuarded = this.channel.status === 'open';
    return this.read(text, parameters, options, isGuarded, (block, oids) => decodeBatch(block, oids, types));
  }

  async run(text: string, parameters: readonly Value[] = [], options: StatementOptions = {}): Promise<number> {
    return (await this.runEach(text, [parameters], options))[0] ?? 0;
  }

  /** Sends all the runs at once. They happen in turn, and stop at the first that fails. */
  async runEach(text: string, parameterSets: readonly Row[], options: StatementOptions = {}): Promise<number[]> {
    const messages: Buffer[] = [];
    const statement = this.statements.prepare(text, !this.login.isPooled && !options.planAfresh, messages);
    for (const parameters of parameterSets) messages.push(bind(statement.name, parameters), serialize.execute());
    const reply = this.request([...messages, serialize.sync()]);
    await this.complete(reply);
    statement.columnTypes ??= reply.columnTypes;
    return reply.counts;
  }

  /** The columns of a query, which is not run. */
  async describe(text: string): Promise<readonly DescribedColumn[]> {
    const reply = this.request([serialize.parse({ text }), serialize.describe({ type: 'S' }), serialize.sync()]);
    await this.complete(reply);
    return reply.columns;
  }

  async script(text: string): Promise<void> {
    await this.complete(this.request([serialize.query(text)]));
  }

  close(): void {
    this.channel.close();
  }

  async control(...statements: string[]): Promise<void> {
    const reply = this.channel.request(serialize.query(statements.join('; ')));
    reply.isAbandoned = true;
    await reply.ended();
    if (reply.error) throw reply.error;
  }

  copy(target: string, rows: Iterable<Row>): Promise<number> {
    return this.copyText(target, copyTextOfRows(rows));
  }

  async copyText(target: string, chunks: Iterable<Buffer>): Promise<number> {
    const reply = this.request([serialize.query(`COPY ${target} FROM STDIN`)]);
    await this.complete(reply, async () => {
      while (!reply.wantsCopyData && !reply.isDone) await reply.changed();
      try {
        for (const chunk of chunks) {
          if (reply.isDone) return;
          this.signal?.throwIfAborted();
          // A socket with room takes it at once, and no other statement would run until the last chunk.
          await Promise.all([this.channel.write(serialize.copyData(chunk)), setImmediate()]);
        }
        if (!reply.isDone) await this.channel.write(serialize.copyDone());
      } catch (error) {
        await this.channel.write(serialize.copyFail('abandoned'));
        await reply.ended();
        throw error;
      }
    });
    return reply.counts[0] ?? 0;
  }

  async begin(): Promise<void> {
    const lockTimeout = this.login.isPooled ? `; SET LOCAL lock_timeout = ${this.lockMillis}` : '';
    await this.control(`BEGIN ISOLATION LEVEL READ COMMITTED${lockTimeout}`);
  }

  /** @param command COMMIT, or PREPARE TRANSACTION. On a failed transaction either would roll back without an error. */
  async conclude(command = 'COMMIT'): Promise<void> {
    if (this.channel.status === 'failed') {
      throw new TriviumError('TRANSACTION_FAILED', 'A statement of the transaction failed, so it cannot commit.');
    }
    const wasOpen = this.channel.isOpen;
    await this.control(command).catch((error: unknown) => {
      throw wasOpen && !(error instanceof ServerError) ? outcomeUnknown(error) : error;
    });
  }

  /** Where even this fails, closing the connection makes the server roll back. */
  async undo(command = 'ROLLBACK'): Promise<void> {
    if (this.channel.status === 'idle') return;
    await this.control(command).catch((error: unknown) => this.channel.close(error));
  }

  async atomically<T>(work: () => Promise<T>): Promise<T> {
    const isNested = this.channel.status !== 'idle';
    await (isNested ? this.control('SAVEPOINT trivium_work') : this.begin());
    try {
      const result = await work();
      await (isNested ? this.control('RELEASE trivium_work') : this.conclude());
      return result;
    } catch (error) {
      await this.undo(isNested ? 'ROLLBACK TO trivium_work; RELEASE trivium_work' : 'ROLLBACK');
      throw error;
    }
  }

  /** The server refuses whatever the statements would write. */
  async *readOnly(rows: () => Batches): AsyncGenerator<Batch> {
    const isNested = this.channel.status !== 'idle';
    await this.control(isNested ? 'SAVEPOINT trivium_read; SET LOCAL transaction_read_only = on' : 'BEGIN READ ONLY');
    try {
      yield* rows();
    } finally {
      await this.undo(isNested ? 'ROLLBACK TO trivium_read; RELEASE trivium_read' : 'ROLLBACK');
    }
  }

  private async *read<T>(
    text: string,
    parameters: readonly Value[],
    { planAfresh }: StatementOptions,
    isGuarded: boolean,
    decode: (block: RowBlock, columnTypes: readonly number[]) => T,
  ): AsyncGenerator<T> {
    const { signal } = this;
    const messages = isGuarded ? [OPEN_GUARD] : [];
    const statement = this.statements.prepare(text, !this.login.isPooled && !planAfresh, messages);
    messages.push(bind(statement.name, parameters), serialize.execute());
    if (isGuarded) messages.push(CLOSE_GUARD);
    messages.push(serialize.sync());

    const reply = this.request(messages);
    const interrupt = (): void => this.interrupt(reply);
    signal?.addEventListener('abort', interrupt);
    try {
      for (;;) {
        signal?.throwIfAborted();
        if (reply.error && reply.isDone) throw reply.error;
        const block = reply.takeRows();
        if (block) {
          if (!reply.isDone) this.channel.resume();
          yield decode(block, (statement.columnTypes ??= reply.columnTypes));
        } else if (reply.isDone) {
          statement.columnTypes ??= reply.columnTypes;
          return;
        } else {
          await reply.changed();
        }
      }
    } finally {
      signal?.removeEventListener('abort', interrupt);
      interrupt();
      if (reply.isAbandoned) await this.interruption;
      if (isGuarded && reply.error) await this.undo(UNDO_GUARD);
    }
  }

  private request(messages: readonly Buffer[]): Reply {
    this.signal?.throwIfAborted();
    return this.channel.request(Buffer.concat(messages));
  }

  /** A change that went through before it could be cancelled is reported as done. */
  private async complete(reply: Reply, send?: () => Promise<void>): Promise<void> {
    const { signal } = this;
    const interrupt = (): void => this.interrupt(reply);
    reply.isAbandoned = true;
    signal?.addEventListener('abort', interrupt);
    try {
      await send?.();
      await reply.ended();
    } finally {
      signal?.removeEventListener('abort', interrupt);
      await this.interruption;
    }
    if (reply.error instanceof ServerError) signal?.throwIfAborted();
    if (reply.error) throw reply.error;
  }

  private interrupt(reply: Reply): void {
    if (reply.isDone) return;
    reply.isAbandoned = true;
    this.channel.resume();
    this.interruption ??= this.cancel(reply).finally(() => (this.interruption = undefined));
  }

  private async cancel(reply: Reply): Promise<void> {
    const ended = reply.ended();
    for (const delay of CANCEL_DELAYS) {
      await Promise.race([ended, sleep(delay, undefined, { ref: false })]);
      if (reply.isDone) return;
      await this.login.cancel();
    }
    this.channel.close('a statement could not be cancelled');
  }
}

function bind(statement: string, parameters: readonly Value[]): Buffer {
  if (parameters.length > MAX_PARAMETERS) {
    throw new TriviumError('LIMIT_EXCEEDED', `PostgreSQL takes at most ${MAX_PARAMETERS} parameters in a statement.`);
  }
  return serialize.bind({ statement, values: parameters.map(parameterOf), binary: true });
}
