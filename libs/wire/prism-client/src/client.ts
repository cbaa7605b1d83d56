import { apiVersions, dialects, Reader, tags } from '@trivium/prism-wire';
import { type ConnectionProperties, type PrepareStatementRequest, ScriptStep } from '@trivium/protocol/prism';
import { type Address, Channel, fieldOf } from './channel';
import { clientError, connectionError } from './error';
import { FrameDecoder } from './frames';
import { Metadata } from './metadata';
import { FIRST_PAGE_ROWS, inBackground, type OpenResult, pagesOf, type PagingOptions, readAll } from './paging';
import type { Parameters } from './parameters';
import { PreparedStatement } from './prepared-statement';
import { gather, type Result, type ResultOf, type Rows, type ScriptStatement } from './result';

export interface Settings {
  /** On by default. */
  readonly autoCommit?: boolean;
  /** Where unqualified names resolve: `public` by default. */
  readonly namespace?: string;
}

export interface ConnectOptions extends Address, Settings {
  /** `pa` by default. On a Unix socket, no user and no password log in as `pa` whatever its password is. */
  readonly user?: string;
  readonly password?: string;
  /** 2 by default. API 1 has no graph frames, and its documents must fit one frame. */
  readonly apiVersion?: 1 | 2;
}

export interface TextOptions {
  /** `sql` by default. */
  readonly language?: 'sql' | 'mongo' | 'cypher';
  /** For this statement only. */
  readonly namespace?: string;
}

export interface StatementOptions extends TextOptions, PagingOptions {
  readonly parameters?: Parameters;
}

const propertiesOf = ({ autoCommit, namespace }: Settings): ConnectionProperties => ({
  isAutoCommit: autoCommit,
  namespaceName: namespace,
});

const requestOf = (statement: string, { language = 'sql', namespace }: TextOptions): PrepareStatementRequest => ({
  languageName: language,
  statement,
  namespaceName: namespace,
});

export async function connect(options: ConnectOptions = {}): Promise<PrismClient> {
  const { apiVersion = 2, timeoutMillis = 30_000, socket, user, password } = options;
  const channel = new Channel(options, dialects[`v${apiVersion}`]);
  const timer = setTimeout(() => channel.fail(connectionError('The server did not answer in time.')), timeoutMillis);
  try {
    const isLocal = socket !== undefined && user === undefined && password === undefined;
    const login = isLocal ? {} : { username: user ?? 'pa', password: password ?? '' };
    const value = { ...apiVersions[apiVersion], ...login, connectionProperties: propertiesOf(options) };
    const answer = await channel.ask({ $case: 'connectionRequest', value }, 'connectionResponse');
    if (!answer.value.isCompatible) throw clientError('PROTOCOL_ERROR', `The server does not speak API ${apiVersion}.`);
    return new PrismClient(channel);
  } catch (error) {
    channel.fail(connectionError('The login failed.'));
    throw error;
  } finally {
    clearTimeout(timer);
  }
}

/** One connection, made by `connect`. Calls may overlap; the server runs their requests in order. */
export class PrismClient {
  readonly metadata: Metadata;

  constructor(private readonly channel: Channel) {
    this.metadata = new Metadata(channel);
  }

  get isOpen(): boolean {
    return this.channel.isOpen;
  }

  sql<const Text extends string>(text: Text, options?: Omit<StatementOptions, 'language'>): Promise<ResultOf<Text>>;
  sql(text: string, options?: Omit<StatementOptions, 'language'>): Promise<Result> {
    return this.execute(text, { ...options, language: 'sql' });
  }

  mongo<const Text extends string>(text: Text, options?: Omit<StatementOptions, 'language'>): Promise<ResultOf<Text>>;
  mongo(text: string, options?: Omit<StatementOptions, 'language'>): Promise<Result> {
    return this.execute(text, { ...options, language: 'mongo' });
  }

  cypher(text: string, options?: Omit<StatementOptions, 'language'>): Promise<Result> {
    return this.execute(text, { ...options, language: 'cypher' });
  }

  /** Runs a statement and reads its whole result. */
  async execute(text: string, options: StatementOptions = {}): Promise<Result> {
    if (!options.parameters) return readAll(this.channel, await this.open(text, options), options);
    const prepared = await this.prepare(text, options);
    return prepared.execute(options.parameters, options).finally(() => inBackground(prepared.close()));
  }

  /** Runs a statement that gives rows, and fails if it gave anything else. */
  async query(text: string, options?: StatementOptions): Promise<Rows> {
    const result = await this.execute(text, options);
    if (result.kind === 'relational') return result;
    throw clientError('INVALID_ARGUMENT', `The statement has run, but its result is of the kind "${result.kind}".`);
  }

  /**
   * Gives each statement of a script in turn. The next one runs when the loop goes on, and the pages of this one can be
   * read only until then. Leaving the loop ends the script.
   */
  async *script(text: string, options: TextOptions & PagingOptions = {}): AsyncGenerator<ScriptStatement, void> {
    let last = 0;
    try {
      for (let hasNext = true; hasNext;) {
        const { step, ...opened } = await this.open(last === 0 ? text : '', options, last);
        last = opened.statementId;
        // A gateway from before scripts had several results runs it all, and gives one.
        const { tag = '', warnings = [], start = 0, end = text.length } = step ?? {};
        hasNext = step?.hasNext ?? false;
        const pages = pagesOf(this.channel, { ...opened, release: () => undefined }, options);
        yield { text: text.slice(start, end).trim(), tag, warnings, pages, result: () => gather(pages) };
      }
    } finally {
      this.forget(last);
    }
  }

  /** Runs a statement and gives its result in pages, at least one. Leaving the loop early stops the statement. */
  stream<const Text extends string>(text: Text, options?: StatementOptions): AsyncGenerator<ResultOf<Text>, void>;
  async *stream(text: string, options: StatementOptions = {}): AsyncGenerator<Result, void> {
    if (!options.parameters) return yield* pagesOf(this.channel, await this.open(text, options), options);
    const prepared = await this.prepare(text, options);
    try {
      yield* prepared.stream(options.parameters, options);
    } finally {
      inBackground(prepared.close());
    }
  }

  async prepare(text: string, options: TextOptions = {}): Promise<PreparedStatement> {
    const question = { $case: 'prepareIndexedStatementRequest', value: requestOf(text, options) } as const;
    return new PreparedStatement(this.channel, (await this.channel.ask(question, 'preparedStatementSignature')).value);
  }

  /** Runs statements in one round trip, up to the first error. Gives the count of each. */
  async batch(texts: readonly string[], options: TextOptions = {}): Promise<number[]> {
    if (texts.length === 0) return [];
    const statements = texts.map((text) => requestOf(text, options));
    const question = { $case: 'executeUnparameterizedStatementBatchRequest', value: { statements } } as const;
    const { batchId, scalars } = (await this.channel.ask(question, 'statementBatchResponse')).value;
    this.forget(batchId);
    return scalars.map(Number);
  }

  async commit(): Promise<void> {
    await this.channel.send({ $case: 'commitRequest', value: {} });
  }

  async rollback(): Promise<void> {
    await this.channel.send({ $case: 'rollbackRequest', value: {} });
  }

  /** Changes the settings that are given. It never commits. */
  async configure(settings: Settings): Promise<void> {
    const value = { connectionProperties: propertiesOf(settings) };
    await this.channel.send({ $case: 'connectionPropertiesUpdateRequest', value });
  }

  /** Merges free text, such as `ApplicationName`, into what the connection remembers, and gives all of it. */
  async clientInfo(properties: Readonly<Record<string, string>> = {}): Promise<Map<string, string>> {
    const value = { properties: new Map(Object.entries(properties)) };
    await this.channel.send({ $case: 'setClientInfoPropertiesRequest', value });
    const question = { $case: 'clientInfoPropertiesRequest', value: {} } as const;
    return (await this.channel.ask(question, 'clientInfoPropertiesResponse')).value.properties;
  }

  async ping(): Promise<void> {
    await this.channel.send({ $case: 'connectionCheckRequest', value: {} });
  }

  /** Waits for the requests already made, rolls back and disconnects. It never fails. */
  async close(): Promise<void> {
    await this.channel.send({ $case: 'disconnectRequest', value: {} }).catch(() => undefined);
    this.destroy();
  }

  /** Disconnects at once, which cancels the running statement and rolls back. */
  destroy(): void {
    this.channel.fail(connectionError('The client has closed this connection.'));
  }

  private async open(
    text: string,
    options: StatementOptions,
    scriptAfter?: number,
  ): Promise<OpenResult & { step?: ScriptStep }> {
    const value = { ...requestOf(text, options), scriptAfter, fetchSize: options.fetchSize ?? FIRST_PAGE_ROWS };
    const response = await this.channel.send({ $case: 'executeUnparameterizedStatementRequest', value });
    const body = fieldOf(response, tags.response.statementResponse);
    const reader = new Reader(body);
    const statementId = reader.seek(tags.statementResponse.statementId, body.length) ? reader.int32() : 0;
    const decoder = new FrameDecoder(this.channel.dialect);
    const result = fieldOf(body, tags.statementResponse.result);
    const extension = new Reader(result);
    const hasStep = scriptAfter !== undefined && extension.seek(tags.statementResult.scriptStep, result.length);
    const step = hasStep ? ScriptStep.decode(extension.bytes(result.length)) : undefined;
    return {
      statementId,
      first: decoder.statementResult(result),
      step,
      decoder,
      release: () => this.forget(statementId),
    };
  }

  private forget(statementId: number): void {
    inBackground(this.channel.send({ $case: 'closeStatementRequest', value: { statementId } }));
  }
}
