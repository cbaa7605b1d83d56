import type { NamespaceRef } from '@trivium/algebra';
import type { Origin, TransactionStatus } from '@trivium/contracts';
import { TriviumError } from '@trivium/errors';
import { awaitCommit, Transaction } from '@trivium/transactions';
import { Rights } from './access/rights';
import type { RunningQuery } from './activity';
import { UserSchemas } from './schemas/user-schemas';
import type { Services } from './services';
import { defaultSettings, type Settings } from './settings';
import { TransactionBlock } from './transaction-block';

/** Without a name, it may be any entity of the namespace. */
export interface ChangedEntity {
  readonly namespace: string;
  readonly name?: string;
}

/** The state of one session, which its statements share. */
export class Connection {
  readonly id: number;
  readonly rights: Rights;
  readonly schemas: UserSchemas;
  readonly transaction: Transaction;
  readonly queries = new Set<RunningQuery>();
  readonly clientInfo = new Map<string, string>();
  /** Aborted when the identity that logged in is gone. */
  readonly revocation = new AbortController();
  origin: Origin | undefined;
  settings: Settings = defaultSettings;
  /** What RESET goes back to. */
  initialSettings: Settings = defaultSettings;
  block: TransactionBlock;
  /** How many times its work has been committed, and rolled back. */
  readonly endings = { commits: 0, rollbacks: 0 };
  /** Tells a script of a cancellation that came between two of its statements. */
  cancellations = 0;
  /** For the views that follow writes, until they have been told. */
  readonly committedChanges: ChangedEntity[] = [];
  private readonly pendingChanges = new Map<string, ChangedEntity>();
  /** Collections and graphs that were written to: their samples are outdated once the writes can be seen. */
  private readonly written = new Map<string, NamespaceRef>();
  private idleTimer: NodeJS.Timeout | undefined;

  constructor(
    readonly services: Services,
    readonly user: string,
    identity?: string,
  ) {
    this.id = services.activity.nextId();
    this.rights = new Rights(services.catalog, user, identity);
    this.schemas = new UserSchemas(services, this.rights);
    this.transaction = new Transaction(services.coordinator, services.scratchDirectory);
    this.block = new TransactionBlock(this.transaction);
  }

  get autoCommit(): boolean {
    return this.settings.autoCommit && !this.block.isBegun;
  }

  get statementMillis(): number {
    return Math.min(
      this.services.limits.statementMillis,
      this.rights.limit('statementMillis'),
      this.settings.statementMillis ?? Infinity,
    );
  }

  get transactionStatus(): TransactionStatus {
    if (this.block.isAborted || this.transaction.hasFailed) return 'aborted';
    return this.block.isOpen || this.transaction.isOpen ? 'open' : 'idle';
  }

  /** In PostgreSQL's dialect a failure aborts the transaction. */
  noteFailure(): void {
    if (this.settings.dialect === 'postgres' && !this.autoCommit) this.block.isAborted = true;
  }

  noteWrite(namespace: NamespaceRef): void {
    if (namespace.model !== 'relational') this.written.set(namespace.name, namespace);
  }

  noteChange(entity: ChangedEntity, source: string): void {
    if (this.transaction.sources.includes(source)) this.pendingChanges.set(JSON.stringify(entity), entity);
    else this.committedChanges.push(entity);
  }

  /** Whether its open transaction has written to this collection or graph namespace. */
  hasWritten({ name, source }: NamespaceRef): boolean {
    return this.written.has(name) && this.transaction.sources.includes(source);
  }

  async commit(): Promise<void> {
    if (this.block.isAborted) {
      await this.rollback();
      throw new TriviumError('TRANSACTION_FAILED', 'Nothing was committed, because a statement had failed.');
    }
    this.endBlock();
    await this.commitWork();
  }

  /** As DDL does. PostgreSQL's clients count on their block to last until they end it, so in that dialect it goes on. */
  commitImplicitly(): Promise<void> {
    if (this.settings.dialect !== 'postgres') return this.commit();
    this.block.forgetPlaces();
    return this.commitWork();
  }

  async rollback(): Promise<void> {
    const { firstSettings } = this.block;
    this.endBlock();
    this.undoSettings(firstSettings);
    this.endings.rollbacks++;
    this.pendingChanges.clear();
    await this.transaction.rollback();
    this.markIdle();
  }

  /** A `local` change lasts until the transaction ends, so outside one it changes nothing. */
  changeSettings(changed: Partial<Settings>, local = false): void {
    const { block, settings } = this;
    if (this.autoCommit) {
      if (!local) this.settings = { ...settings, ...changed };
      return;
    }
    const replaced = Object.fromEntries(Object.keys(changed).map((key) => [key, Reflect.get(settings, key)]));
    block.replacedSettings = local
      ? { ...replaced, ...block.replacedSettings }
      : { ...block.replacedSettings, ...changed };
    block.firstSettings ??= settings;
    this.settings = { ...settings, ...changed };
  }

  restoreSettings(settings: Settings): void {
    this.settings = { ...settings, autoCommit: this.settings.autoCommit };
  }

  /** Only in PostgreSQL's dialect does a rollback undo SET. */
  undoSettings(earlier: Settings | undefined): void {
    if (earlier?.dialect === 'postgres') this.restoreSettings(earlier);
  }

  private async commitWork(): Promise<void> {
    this.rights.checkIdentity();
    try {
      const running = [...this.queries].findLast(({ result }) => !result);
      await awaitCommit(this.transaction.commit(), this.statementMillis, running?.signal);
      this.endings.commits++;
      this.committedChanges.push(...this.pendingChanges.values());
    } catch (error) {
      this.endings.rollbacks++;
      throw error;
    } finally {
      this.pendingChanges.clear();
      this.markIdle();
    }
  }

  private endBlock(): void {
    const { replacedSettings } = this.block;
    if (Object.keys(replacedSettings).length > 0) this.settings = { ...this.settings, ...replacedSettings };
    this.block = new TransactionBlock(this.transaction);
  }

  /** A statement is starting. */
  markActive(): void {
    clearTimeout(this.idleTimer);
    this.idleTimer = undefined;
  }

  /** The client is reading a result, so its idle time starts again. */
  restartIdleTimer(): void {
    this.idleTimer?.refresh();
  }

  /** The connection waits for its client. A transaction that it leaves open holds locks, so it does not get forever. */
  markIdle(): void {
    this.markActive();
    for (const { source, container } of this.written.values())
      this.services.sources.find(source)?.container(container).noteWrite();
    if (!this.transaction.isOpen) return this.written.clear();
    const limit = this.services.limits.idleTransactionMillis;
    const reason = `it was rolled back at the idle transaction time limit of ${limit} ms`;
    this.idleTimer = setTimeout(() => {
      this.markActive();
      this.cancel('its transaction was idle for too long');
      void this.transaction.abandon(reason);
    }, limit).unref();
  }

  /** A paused result holds locks at its source, for which this connection's own DDL would wait for ever. */
  async spoolResults(): Promise<void> {
    for (const { result } of [...this.queries]) await result?.release();
  }

  cancel(reason: string): void {
    this.cancellations++;
    for (const query of this.queries) query.cancel(reason);
  }
}
