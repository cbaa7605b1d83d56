import type {
  Advice,
  Arguments,
  ExplainNode,
  PreparedStatement,
  Result,
  Session,
  SessionSettings,
  SourceDefinition,
  StatementText,
} from '@trivium/contracts';
import { toTriviumError, TriviumError } from '@trivium/errors';
import { trySource } from './commands/sources';
import type { Connection } from './connection';
import { SessionMetadata } from './metadata';
import type { StatementSource } from './statements/cache';
import { compileContext, languageNamed } from './statements/compile';
import { shapeOf } from './statements/perform';
import { StatementRun } from './statements/run';
import { partsOfScript, runScript } from './statements/script';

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

  async configure({ autoCommit, namespace }: Partial<SessionSettings>): Promise<void> {
    const { connection } = this;
    const name = namespace === undefined ? connection.settings.namespace : await this.resolve(namespace);
    connection.settings = {
      ...connection.settings,
      namespace: name,
      autoCommit: autoCommit ?? connection.settings.autoCommit,
    };
  }

  execute(statement: StatementText, args: Arguments = []): Promise<Result> {
    const run = async (text: string, namespace = statement.namespace): Promise<Result> =>
      new StatementRun(this.connection, await this.sourceOf({ ...statement, text, namespace })).execute(args);
    return this.call(async () => {
      const { text } = statement;
      const isWithinLimit = text.length <= this.connection.services.limits.statementLength;
      const script = isWithinLimit ? await partsOfScript(statement) : [];
      return script.length > 0 ? runScript(text, script, run) : run(text);
    });
  }

  prepare(statement: StatementText): Promise<PreparedStatement> {
    const { connection } = this;
    return this.call(async () => {
      const source = await this.sourceOf(statement);
      const { action, parameters } = await connection.services.statements.get(connection, source).catch((error) => {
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
    const { language, text, namespace } = await this.sourceOf(statement);
    const { advise } = await import('@trivium/advisor');
    return advise(language, text, cursor, compileContext({ schemas, namespace, user, limits: services.limits }));
  }

  explain(statement: StatementText, analyze: boolean): Promise<ExplainNode> {
    return this.call(async () => new StatementRun(this.connection, await this.sourceOf(statement)).explain(analyze));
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

  private call<T>(work: () => Promise<T>): Promise<T> {
    if (this.revoked.aborted) return Promise.reject(toTriviumError(this.revoked.reason));
    if (this.closing) return Promise.reject(new TriviumError('CANCELLED', 'The connection is closed.'));
    const result = work();
    this.running = result;
    return result;
  }

  private async sourceOf({ language, text, namespace }: StatementText): Promise<StatementSource> {
    const name = languageNamed(language);
    const current = this.connection.settings.namespace;
    return {
      language: name,
      text,
      namespace: !namespace || namespace === current ? current : await this.resolve(namespace),
    };
  }

  /** Standing in a namespace takes no grant: clients name `public` unasked. */
  private async resolve(namespace: string): Promise<string> {
    const { services, schemas } = this.connection;
    return ((await services.sources.namespace(namespace)) ?? (await schemas.requireNamespace(namespace))).name;
  }
}
