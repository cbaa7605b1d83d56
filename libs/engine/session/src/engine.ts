import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { SqlDialect } from '@trivium/algebra';
import { type Catalog, type Connector, DEFAULT_STORE, FIRST_USER, Source, Sources } from '@trivium/catalog';
import type { Challenge, Limits, Login, Session, Sessions, SessionSettings } from '@trivium/contracts';
import { messageOf, required, toTriviumError, TriviumError } from '@trivium/errors';
import { createExecutor } from '@trivium/executor';
import { log } from '@trivium/telemetry';
import { Coordinator } from '@trivium/transactions';
import { Authenticator } from './access/authenticator';
import { enforceRights } from './access/enforce';
import { hashPassword } from './access/passwords';
import { SYSTEM } from './access/rights';
import { Activity, type StatementReport } from './activity';
import { type AuditOptions, AuditTrail } from './audit/trail';
import { findNamed } from './commands/names';
import { Connection } from './connection';
import { startHousekeeping } from './housekeeping';
import { VisibleFields } from './schemas/visible-fields';
import type { MergingOptions } from './merge-engine/choice';
import { abandonReads } from './merge-engine/redeem';
import type { Services } from './services';
import { GatewaySession } from './session';
import { StatementCache } from './statements/cache';
import { builtInNamespaces, SystemSource } from './system/source';
import { UnreadResults } from './unread-results';

export interface EngineOptions {
  readonly catalog: Catalog;
  readonly connect: Connector;
  /** The definition of the default store. */
  readonly store: { readonly id: string; readonly type: string; readonly options: Readonly<Record<string, string>> };
  readonly limits: Limits;
  readonly merging: MergingOptions;
  readonly scratchDirectory: string;
  readonly filesRoot?: string;
  readonly allowsEmptyPasswords: boolean;
  readonly audit?: AuditOptions;
  /** Given to the first user while that has none. */
  readonly adminPassword?: string;
  /** For a session whose door names none. */
  readonly sqlDialect?: SqlDialect;
}

const DRAIN_CHECK_MILLIS = 50;

/** Everything behind the front doors. */
export class Engine implements Sessions {
  readonly limits: Limits;
  private readonly services: Services;
  private readonly authenticator: Authenticator;
  private readonly stopping = new AbortController();
  private readonly sqlDialect?: SqlDialect;

  private constructor(options: EngineOptions) {
    const { catalog, connect, store, limits, scratchDirectory, allowsEmptyPasswords } = options;
    this.sqlDialect = options.sqlDialect;
    const sources = new Sources(catalog, connect);
    const activity = new Activity();
    this.limits = limits;
    this.authenticator = new Authenticator(catalog, allowsEmptyPasswords);
    this.services = {
      ...{ catalog, sources, limits, scratchDirectory, allowsEmptyPasswords },
      executor: createExecutor({ memoryBytes: limits.queryMemoryBytes, spillDirectory: scratchDirectory }),
      coordinator: new Coordinator(catalog.commitLog, (name) =>
        required(sources.get(name).backend.recovery, `recovery for "${name}"`),
      ),
      merging: options.merging,
      filesRoot: options.filesRoot,
      statements: new StatementCache(),
      visibleFields: new VisibleFields(),
      activity,
      audit: new AuditTrail(catalog, options.audit ?? {}),
      unreadResults: new UnreadResults(activity),
    };
    const storeRecord = { ...store, name: DEFAULT_STORE };
    sources.addBuiltIn({ source: new Source(storeRecord, connect(storeRecord)), namespaces: [] });
    const systemRecord = { name: SYSTEM, id: SYSTEM, type: SYSTEM, options: {} };
    sources.addBuiltIn({
      source: new Source(systemRecord, new SystemSource(this.services)),
      namespaces: builtInNamespaces,
    });
    activity.on('statement', (report, query) => this.services.audit.recordStatement(report, query));
    catalog.on('state', () => enforceRights(this.services.activity));
    catalog.on('abandoned', (merge) => abandonReads(activity, merge));
    startHousekeeping(this.services, this.stopping.signal);
  }

  static async start(options: EngineOptions): Promise<Engine> {
    await secureAccounts(options);
    return new Engine(options);
  }

  get load(): Readonly<Record<'connections' | 'queries' | 'transactions', number>> {
    const { connections, queries } = this.services.activity;
    const transactions = [...connections].filter(({ transaction }) => transaction.isOpen).length;
    return { connections: connections.size, queries: queries.size, transactions };
  }

  /** How many materialized views failed their last refresh, and when the one that is longest unrefreshed was. */
  async viewHealth(): Promise<{ readonly failing: number; readonly oldestRefresh?: number }> {
    const { catalog } = this.services;
    const views = catalog.state.views.some((view) => view.materialized) ? await catalog.refreshes.list() : [];
    const [oldestRefresh] = views.map((view) => view.refreshedAt).sort((a, b) => a - b);
    return { failing: views.filter((view) => view.failure).length, oldestRefresh };
  }

  onStatement(listener: (report: StatementReport) => void): void {
    this.services.activity.on('statement', listener);
  }

  async authenticate(login: Login): Promise<string> {
    const startedAt = Date.now();
    try {
      return (await this.authenticator.authenticate(login)).name;
    } catch (error) {
      this.recordLogin(login, startedAt, toTriviumError(error).code);
      throw error;
    }
  }

  challenge(user: string): Promise<Challenge> {
    return this.authenticator.challenge(user);
  }

  async open(login: Login, settings: Partial<SessionSettings> = {}): Promise<Session> {
    const startedAt = Date.now();
    try {
      const session = await this.openSession(login, settings);
      this.recordLogin(login, startedAt, 'ok');
      return session;
    } catch (error) {
      this.recordLogin(login, startedAt, toTriviumError(error).code);
      throw error;
    }
  }

  /** A name that is no user's is left out: it is often a password, typed into the wrong field. */
  private recordLogin(login: Login, startedAt: number, outcome: string): void {
    const { catalog, audit } = this.services;
    const user = login.kind === 'local' ? FIRST_USER : findNamed(login.user, catalog.state.users.values())?.name;
    audit.record({ startedAt, event: 'login', user, ...login.origin, milliseconds: Date.now() - startedAt, outcome });
  }

  private async openSession(login: Login, settings: Partial<SessionSettings>): Promise<Session> {
    const { name, identity } = await this.authenticator.authenticate(login);
    const connection = new Connection(this.services, name, identity);
    connection.origin = login.origin;
    const session = new GatewaySession(connection);
    await session.configure({ ...settings, dialect: settings.dialect ?? this.sqlDialect });
    connection.initialSettings = connection.settings;
    const { connections } = this.services.activity;
    if (this.stopping.signal.aborted) throw new TriviumError('CANCELLED', 'The gateway is shutting down.');
    if (connections.size >= this.limits.connections)
      throw new TriviumError(
        'LIMIT_EXCEEDED',
        `The gateway is at its connections limit of ${this.limits.connections}.`,
      );
    connection.rights.checkIdentity();
    connections.add(connection);
    return session;
  }

  /** Takes no more sessions, and waits a while for running statements and open transactions to end. */
  async drain(millis: number): Promise<void> {
    this.stopping.abort();
    const isBusy = (): boolean => this.load.queries + this.load.transactions > 0;
    for (const deadline = performance.now() + millis; isBusy() && performance.now() < deadline;)
      await sleep(DRAIN_CHECK_MILLIS);
  }

  async close(): Promise<void> {
    this.stopping.abort();
    for (const query of this.services.activity.queries.values()) query.cancel('the gateway is shutting down');
    await this.services.sources.close();
    await this.services.executor.close();
    await this.services.audit.flush().catch((error) => log.warn(messageOf(error)));
  }
}

async function secureAccounts({ catalog, adminPassword, allowsEmptyPasswords }: EngineOptions): Promise<void> {
  if (adminPassword && catalog.state.users.get(FIRST_USER)?.passwordHash === undefined) {
    const passwordHash = await hashPassword(adminPassword);
    await catalog.change(async (editor) => {
      // Another gateway may have been quicker, and have connections by now.
      if (editor.state.users.get(FIRST_USER)?.passwordHash !== undefined) return;
      await editor.putUser({ name: FIRST_USER, identity: randomUUID(), passwordHash, administrator: true });
    });
  }
  const exposed = [...catalog.state.users.values()].find((user) => user.passwordHash === undefined);
  if (exposed && !allowsEmptyPasswords) {
    throw new TriviumError(
      'INVALID_CONFIGURATION',
      `Trivium will not listen beyond loopback while the password of "${exposed.name}" is empty.`,
      {
        hint:
          exposed.name === FIRST_USER
            ? 'Set TRIVIUM_ADMIN_PASSWORD.'
            : 'Start on loopback, and set one with ALTER USER.',
      },
    );
  }
}
