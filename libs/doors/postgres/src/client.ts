import type { Limits, Session } from '@trivium/contracts';
import type { PgCatalog } from './catalog/pg-catalog';
import { ImplicitTransaction } from './implicit-transaction';
import { PgError, sqlStates } from './errors';
import type { Channel } from './protocol/channel';
import { writeReport } from './protocol/responses';
import { RepeatableRead } from './repeatable-read';
import { Portals } from './statements/portals';
import { PreparedStatements } from './statements/prepared';

/** A client that has logged in: all that its statements act on. */
export class Client {
  readonly portals: Portals;
  readonly prepared: PreparedStatements;
  readonly transaction: ImplicitTransaction;
  readonly repeatableRead = new RepeatableRead((message) => this.warn(message));
  /** Whether a request is being answered. A cancel request that finds none is too late, and does nothing. */
  isBusy = false;
  private missing: readonly string[] = [];
  private running = new AbortController();

  constructor(
    readonly channel: Channel,
    readonly session: Session,
    readonly limits: Limits,
    readonly catalog: PgCatalog,
    readonly processId: number,
  ) {
    this.portals = new Portals(limits.openCursors);
    this.prepared = new PreparedStatements(limits.statementLength);
    this.transaction = new ImplicitTransaction(session);
  }

  /** Aborted when the request that is being answered is cancelled. */
  get signal(): AbortSignal {
    return this.running.signal;
  }

  get statementMillis(): number {
    return Math.min(this.limits.statementMillis, Number(this.session.showSetting('statement_timeout')) || Infinity);
  }

  beginRequest(): void {
    this.isBusy = true;
    if (this.running.signal.aborted) this.running = new AbortController();
  }

  cancel(): void {
    if (!this.isBusy) return;
    this.running.abort(
      new PgError(sqlStates.queryCanceled, 'The statement was cancelled, because its client asked for that.'),
    );
    this.session.cancel();
  }

  warn(message: string): void {
    if (this.session.showSetting('client_min_messages') === 'error') return;
    writeReport(this.channel.out, 'WARNING', new PgError(sqlStates.warning, message));
  }

  /** A tool asks pg_catalog many questions, and hears of each namespace once. */
  warnOfMissing(namespaces: readonly string[]): void {
    const news = namespaces.filter((name) => !this.missing.includes(name));
    this.missing = namespaces;
    for (const name of news) this.warn(`The tables of "${name}" are not listed, because its source does not answer.`);
  }

  async endTransaction(how: 'commit' | 'rollback'): Promise<void> {
    this.repeatableRead.end();
    await this.portals.endTransaction(how);
  }

  /** The engine checks its own statements. This is for those that the door answers. */
  checkUsable(): void {
    if (this.session.transactionStatus !== 'aborted') return;
    throw new PgError(
      sqlStates.inFailedTransaction,
      'The transaction is aborted, because a statement in it has failed.',
      {
        hint: 'Roll it back, whole or to a savepoint.',
      },
    );
  }
}
