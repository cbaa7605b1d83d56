import type { NamespaceRef } from '@trivium/algebra';
import { Transaction } from '@trivium/transactions';
import { Rights } from './access/rights';
import type { RunningQuery } from './activity';
import { UserSchemas } from './schemas/user-schemas';
import type { Services } from './services';
import { defaultSettings, type Settings } from './settings';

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
  settings: Settings = defaultSettings;
  /** BEGIN has suspended auto-commit until the transaction ends. */
  begun = false;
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
  }

  get autoCommit(): boolean {
    return this.settings.autoCommit && !this.begun;
  }

  noteWrite(namespace: NamespaceRef): void {
    if (namespace.model !== 'relational') this.written.set(namespace.name, namespace);
  }

  /** Whether its open transaction has written to this collection or graph namespace. */
  hasWritten({ name, source }: NamespaceRef): boolean {
    return this.written.has(name) && this.transaction.sources.includes(source);
  }

  async commit(): Promise<void> {
    this.rights.checkIdentity();
    this.begun = false;
    try {
      await this.transaction.commit();
    } finally {
      this.markIdle();
    }
  }

  async rollback(): Promise<void> {
    this.begun = false;
    await this.transaction.rollback();
    this.markIdle();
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
    for (const query of this.queries) query.cancel(reason);
  }
}
