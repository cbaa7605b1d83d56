import type {
  Advice,
  Arguments,
  ExplainNode,
  PreparedStatement,
  Result,
  ScriptPart,
  ScriptResult,
  Session,
  SessionSettings,
  SourceDefinition,
  StatementText,
  TransactionStatus,
} from '@trivium/contracts';
import { errorCodes, toTriviumError, TriviumError } from '@trivium/errors';
import { withDeadline } from '@trivium/resources';
import { type DataType, sessionZone } from '@trivium/values';
import { overTime } from './activity';
import { trySource } from './commands/sources';
import type { Connection } from './connection';
import { SessionMetadata } from './metadata';
import { parseSetting, showSetting } from './settings';
import type { StatementSource } from './statements/cache';
import { compileContext, languageNamed } from './statements/compile';
import { shapeOf } from './statements/shape';
import { StatementRun } from './statements/run';
import { partsOfScript, type RunPart, ScriptRun } from './statements/script';
import { refreshAfterCommit } from './view-refresh';

const LOOKUP_MILLIS = 1000;

export class GatewaySession implements Session {
  readonly clientInfo: Map<string, string>;
  readonly metadata: SessionMetadata;
  readonly revoked: AbortSignal;
  private running: Promise<unknown> = Promise.resolve();
  private closing: Promise<void> | undefined;

  constructor(private readonly connection: Connection) {
    this.clientInfo = connection.clientInfo;
    this.metadata = new SessionMetadata(connection);
    this.revoked = connection.revocation.signal;
    this.revoked.addEventListener('abort', () => void this.close());
  }

  get user(): string {
    return this.connection.user;
  }

  get settings(): SessionSettings {
    return this.connection.settings;
  }

  get transactionStatus(): TransactionStatus {
    return this.connection.transactionStatus;
  }

  get isAdministrator(): boolean {
    return this.connection.rights.isAdministrator;
  }

  get rowsWritten(): number | undefined {
    return [...this.connection.queries].at(-1)?.rows;
  }

  async configure({ autoCommit, namespace, dialect, timeZone }: Partial<SessionSettings>): Promise<void> {
    const { connection } = this;
    const name = namespace === undefined ? connection.settings.namespace : await this.resolveDefault(namespace);
    connection.settings = {
      ...connection.settings,
      namespace: name,
      searchPath: namespace === undefined ? connection.settings.searchPath : undefined,
      autoCommit: autoCommit ?? connection.settings.autoCommit,
      dialect: dialect ?? connection.settings.dialect,
      timeZone: timeZone === undefined ? connection.settings.timeZone : sessionZone(timeZone),
    };
  }

  execute(statement: StatementText, args: Arguments = []): Promise<Result> {
    const run = this.runner(statement, args);
    return this.call(async () => {
      const parts = this.isWithinLimit(statement) ? await partsOfScript(statement) : [];
      if (parts.length === 0) return run(statement.text, statement.namespace);
      return new ScriptRun(this.connection, statement, parts, run).firstResult();
    });
  }

  async *script(statement: StatementText, args: Arguments = []): AsyncGenerator<ScriptResult, void> {
    const run = this.runner(statement, args);
    const parts = await this.split(statement, args);
    yield* new ScriptRun(this.connection, statement, parts, (...part) => this.call(() => run(...part))).results();
  }

  async split(statement: StatementText, args: Arguments = []): Promise<readonly ScriptPart[]> {
    const { language, text } = statement;
    const whole = [{ start: 0, end: text.length }];
    if (!this.isWithinLimit(statement)) return whole;
    const { nestingDepth } = this.connection.services.limits;
    const parts =
      language === 'mongo'
        ? await (await import('@trivium/mql')).splitMqlScript(text, nestingDepth, args instanceof Map)
        : await partsOfScript(statement);
    return parts.length > 0 ? parts : whole;
  }

  prepare(statement: StatementText, declaredTypes?: readonly (DataType | undefined)[]): Promise<PreparedStatement> {
    const { connection } = this;
    return this.call(async () => {
      const source = { ...(await this.sourceOf(statement)), declaredTypes };
      const { action, parameters } = await withDeadline(
        connection.services.statements.get(connection, source),
        connection.statementMillis,
        () => overTime(connection.statementMillis),
      ).catch((error) => {
        connection.noteFailure();
        throw toTriviumError(error).locatedIn(source.text);
      });
      return {
        parameters,
        shape: shapeOf(action),
        execute: (args) => this.call(() => new StatementRun(connection, source).execute(args)),
        executeBatch: (batch) => this.call(() => new StatementRun(connection, source).executeBatch(batch)),
      };
    });
  }

  async advise(statement: StatementText, cursor: number): Promise<Advice> {
    const { schemas, user, services } = this.connection;
    const { language, text, namespace, dialect } = await this.sourceOf(statement);
    const { advise } = await import('@trivium/advisor');
    return advise(
      language,
      text,
      cursor,
      compileContext({ schemas, namespace, dialect, user, limits: services.limits }),
    );
  }

  explain(statement: StatementText, analyze: boolean, args: Arguments = []): Promise<ExplainNode> {
    return this.call(async () => (await this.start(statement)).explain(analyze, args));
  }

  trySource(definition: SourceDefinition): Promise<void> {
    return this.call(() => trySource(definition, this.connection));
  }

  commit(): Promise<void> {
    return this.call(() => this.connection.commit());
  }

  rollback(): Promise<void> {
    return this.call(() => this.connection.rollback());
  }

  abort(): void {
    this.connection.noteFailure();
  }

  showSetting(name: string): string {
    return showSetting(name, this.connection.settings);
  }

  async changeSetting(name: string, value: string, scope: 'transaction' | 'session' | 'default'): Promise<void> {
    const { connection } = this;
    connection.changeSettings(await parseSetting(name, value, connection), scope === 'transaction');
    if (scope === 'default') connection.initialSettings = connection.settings;
  }

  cancel(): void {
    this.connection.cancel('its client asked for that');
  }

  close(): Promise<void> {
    this.closing ??= this.end();
    return this.closing;
  }

  private async end(): Promise<void> {
    const { connection } = this;
    connection.cancel('its connection closed');
    // A commit that has begun runs to its end.
    await this.running.catch(() => undefined);
    await connection.rollback();
    connection.services.activity.connections.delete(connection);
  }

  private isWithinLimit({ text }: StatementText): boolean {
    return text.length <= this.connection.services.limits.statementLength;
  }

  private runner(statement: StatementText, args: Arguments): RunPart {
    return async (text, namespace) => {
      // Each statement of a script is a transaction of its own.
      if (this.connection.committedChanges.length > 0) await refreshAfterCommit(this.connection);
      return (await this.start({ ...statement, text, namespace })).execute(args);
    };
  }

  private async start(statement: StatementText): Promise<StatementRun> {
    return new StatementRun(this.connection, await this.sourceOf(statement), statement.readOnly);
  }

  private call<T>(work: () => Promise<T>): Promise<T> {
    if (this.revoked.aborted) return Promise.reject(toTriviumError(this.revoked.reason));
    if (this.closing) return Promise.reject(new TriviumError('CANCELLED', 'The connection is closed.'));
    const result = work().finally(() => {
      if (this.connection.committedChanges.length > 0) return refreshAfterCommit(this.connection);
      return undefined;
    });
    this.running = result;
    return result;
  }

  private async sourceOf({ language, text, namespace }: StatementText): Promise<StatementSource> {
    const name = languageNamed(language);
    const current = this.connection.settings.namespace;
    return {
      language: name,
      dialect: this.connection.settings.dialect,
      text,
      namespace: !namespace || namespace === current ? current : ((await this.spelling(namespace)) ?? namespace),
    };
  }

  /** Clients repeat their default with each change of settings, also after it has been dropped. */
  private async resolveDefault(namespace: string): Promise<string> {
    const { settings, schemas } = this.connection;
    if (namespace === settings.namespace) return namespace;
    return (await this.spelling(namespace)) ?? (await schemas.requireNamespace(namespace)).name;
  }

  /**
   * Standing in a namespace takes no grant, as clients name `public` unasked, and no source that answers: the statement
   * may be the one that repairs it. Undefined if there is certainly no such namespace.
   */
  private async spelling(namespace: string): Promise<string | undefined> {
    const { sources, catalog } = this.connection.services;
    if (catalog.state.namespaces.some(({ name }) => name === namespace)) return namespace;
    const silence = (): TriviumError => new TriviumError('SOURCE_UNAVAILABLE', 'The source does not answer.');
    return withDeadline(sources.namespace(namespace), LOOKUP_MILLIS, silence).then(
      (found) => found?.name,
      (error) =>
        errorCodes[toTriviumError(error).code].fault === 'source' ? namespace : Promise.reject(toTriviumError(error)),
    );
  }
}
