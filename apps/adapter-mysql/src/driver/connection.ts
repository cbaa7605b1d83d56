import { setTimeout as sleep } from 'node:timers/promises';
import { toTriviumError } from '@trivium/errors';
import { outcomeUnknown, type SqlConnection } from '@trivium/sql-source';
import { type Batch, collectRows, type DataType, types } from '@trivium/values';
import type { Connection as Link } from 'mysql2';
import { ServerError } from '../errors';
import { RowDecoder } from './row-decoder';
import { type Outcome, type RowReader, send } from './statement';
import { newXid } from './xid';

/** Before each try to kill a statement. One that is nearly done is quicker to wait for. */
const KILL_DELAYS = [20, 200, 1000, 3000];

export type TextRow<Name extends string> = Record<Name, string | undefined>;

export class Connection implements SqlConnection {
  signal: AbortSignal | undefined;
  /** The open transaction, if any. One with an `xid` can be prepared. */
  transaction: { readonly xid?: string } | undefined;
  private isOpen = true;
  private running: Promise<Outcome> | undefined;
  /** A kill that is under way would hit the next statement. */
  private interruption: Promise<void> | undefined;

  constructor(
    private readonly link: Link,
    private readonly kill: () => Promise<void>,
  ) {
    link.on('error', () => this.close()).on('end', () => (this.isOpen = false));
  }

  get isIdle(): boolean {
    return this.isOpen && !this.running && !this.transaction && !this.interruption;
  }

  /** The socket is not read while two batches wait to be taken. */
  async *stream(text: string, columnTypes: readonly DataType[]): AsyncGenerator<Batch> {
    const { signal } = this;
    signal?.throwIfAborted();
    const decoder = new RowDecoder(columnTypes);
    const ready: Batch[] = [];
    let [isWanted, wake] = [true, (): void => undefined];
    let failure: Error | undefined;
    let outcome: Outcome | undefined;
    const read: RowReader = (data, start) => {
      if (!isWanted) return;
      try {
        if (!decoder.add(data, start)) return;
        if (ready.push(decoder.take()) > 1) this.link.pause();
      } catch (error) {
        failure = toTriviumError(error);
        isWanted = false;
      }
      wake();
    };
    void this.start(text, read).then((result) => {
      outcome = result;
      wake();
    });
    const leave = (): void => {
      isWanted = false;
      this.interrupt();
      wake();
    };
    signal?.addEventListener('abort', leave);
    try {
      for (;;) {
        signal?.throwIfAborted();
        const error = failure ?? outcome?.error;
        if (error) throw error;
        const batch = ready.shift() ?? (outcome && decoder.length > 0 ? decoder.take() : undefined);
        if (batch) {
          if (!outcome) this.link.resume();
          yield batch;
        } else if (outcome) {
          return;
        } else {
          await new Promise<void>((resolve) => (wake = resolve));
        }
      }
    } finally {
      signal?.removeEventListener('abort', leave);
      // Once it has ended, the connection may already serve another call.
      if (!outcome || signal?.aborted) {
        if (!outcome) leave();
        await this.interruption;
      }
    }
  }

  /** Each cell as text. */
  async rows(text: string, width: number): Promise<(string | undefined)[][]> {
    const rows = await collectRows(this.stream(text, Array<DataType>(width).fill(types.text)));
    return rows.map((row) => row.map((cell) => (typeof cell === 'string' ? cell : undefined)));
  }

  /** @param items the select list, by the name under which each is wanted */
  async select<Name extends string>(items: Readonly<Record<Name, string>>, rest?: string): Promise<TextRow<Name>[]>;
  async select(items: Readonly<Record<string, string>>, rest = ''): Promise<TextRow<string>[]> {
    const names = Object.keys(items);
    const rows = await this.rows(`SELECT ${Object.values(items).join(', ')} ${rest}`, names.length);
    return rows.map((row) => Object.fromEntries(names.map((name, index) => [name, row[index]])));
  }

  /** Gives the count of rows. A change that went through before it could be cancelled is reported as done. */
  async run(text: string): Promise<number> {
    const { signal } = this;
    signal?.throwIfAborted();
    const commitsItself = this.isOpen && !this.transaction;
    const interrupt = (): void => this.interrupt();
    signal?.addEventListener('abort', interrupt);
    const { error, count } = await this.start(text);
    signal?.removeEventListener('abort', interrupt);
    await this.interruption;
    if (!error) return count;
    if (error instanceof ServerError) signal?.throwIfAborted();
    throw commitsItself && !(error instanceof ServerError) ? outcomeUnknown(error) : error;
  }

  async control(...statements: string[]): Promise<void> {
    for (const statement of statements) {
      const { error } = await this.start(statement);
      if (error) throw error;
    }
  }

  async begin(commitId?: string): Promise<void> {
    const xid = commitId === undefined ? undefined : newXid(commitId);
    await this.control(xid ? `XA START ${xid}` : 'START TRANSACTION');
    this.transaction = { xid };
  }

  async commit(): Promise<void> {
    const xid = this.transaction?.xid;
    if (xid) await this.control(`XA END ${xid}`);
    const wasOpen = this.isOpen;
    await this.control(xid ? `XA COMMIT ${xid} ONE PHASE` : 'COMMIT').catch((error: unknown) => {
      throw wasOpen && !(error instanceof ServerError) ? outcomeUnknown(error) : error;
    });
    this.transaction = undefined;
  }

  async undo(): Promise<void> {
    if (!this.transaction) return;
    const { xid } = this.transaction;
    // It may have been ended already, or by a deadlock.
    if (xid) await this.start(`XA END ${xid}`);
    await this.control(xid ? `XA ROLLBACK ${xid}` : 'ROLLBACK').catch(() => this.close());
    this.transaction = undefined;
  }

  /** Makes several statements one. */
  async atomically<T>(work: () => Promise<T>): Promise<T> {
    const isNested = this.transaction !== undefined;
    await (isNested ? this.control('SAVEPOINT trivium_work') : this.begin());
    try {
      const result = await work();
      if (!isNested) await this.commit();
      return result;
    } catch (error) {
      await (isNested ? this.start('ROLLBACK TO SAVEPOINT trivium_work') : this.undo());
      throw error;
    }
  }

  close(): void {
    this.isOpen = false;
    this.link.resume();
    this.link.destroy();
  }

  private start(text: string, read?: RowReader): Promise<Outcome> {
    this.running = send(this.link, text, read).then((outcome) => {
      this.running = undefined;
      if (outcome.error && !(outcome.error instanceof ServerError)) this.close();
      return outcome;
    });
    return this.running;
  }

  private interrupt(): void {
    if (!this.running) return;
    this.link.resume();
    this.interruption ??= this.cancel(this.running).finally(() => (this.interruption = undefined));
  }

  private async cancel(running: Promise<Outcome>): Promise<void> {
    for (const [kills, delay] of KILL_DELAYS.entries()) {
      if (await Promise.race([running, sleep(delay, undefined, { ref: false })])) {
        // A kill that came too late is still waiting for a statement.
        if (kills > 0) await this.start('DO 0');
        return;
      }
      await this.kill().catch(() => undefined);
    }
    this.close();
  }
}
