import type { Limits, Login, Result, ScriptResult, Session, SessionSettings, StatementText } from '@trivium/contracts';
import { countOf, type Statement, Statements, typeInfoOf } from '@trivium/door-kit';
import { TriviumError } from '@trivium/errors';
import { type Dialect, tags, type ValueRules, Writer } from '@trivium/prism-wire';
import {
  type ConnectionProperties,
  type ConnectionRequest,
  type ExecuteUnparameterizedStatementRequest,
  type FetchRequest,
  type PrepareStatementRequest,
  type PreparedStatementSignature,
  ScriptStep,
  type StatementBatchResponse,
} from '@trivium/protocol/prism';
import { untypedDouble } from '@trivium/values';
import { polyTypeName } from './frames/column-meta';
import { FramePage } from './frames/frame-page';
import { decodeBoundRequest, type ParameterStyle } from './parameters';

const DEFAULT_FETCH_ROWS = 100;

/** Bounds the memory that one fetch of "all rows" can take. */
const FRAME_BYTES = 32 * 2 ** 20;
const CLIENT_INFO_LENGTH = 65_536;
const JDBC_CLIENT_INFO = ['ApplicationName', 'ApplicationVersionString', 'ClientHostname', 'ClientUser'];

/** JDBC's multi-model API fetches with size 0 by mistake. */
const rowsFor = (fetchSize = 0): number => (fetchSize < 0 ? Infinity : fetchSize || DEFAULT_FETCH_ROWS);

const textOf = ({ languageName, statement, namespaceName }: PrepareStatementRequest): StatementText => ({
  language: languageName,
  text: statement,
  namespace: namespaceName || undefined,
});

export const settingsOf = ({ isAutoCommit, namespaceName }: ConnectionProperties = {}): Partial<SessionSettings> => ({
  ...(isAutoCommit === undefined ? {} : { autoCommit: isAutoCommit }),
  ...(namespaceName ? { namespace: namespaceName } : {}),
});

export function loginOf({ username, password }: ConnectionRequest, isLocal: boolean): Login {
  if (username === undefined && isLocal) return { kind: 'local' };
  if (username !== undefined && password !== undefined) return { kind: 'password', user: username, password };
  throw new TriviumError('AUTHENTICATION_FAILED', 'A user name and a password are needed, even an empty one.');
}

export function encodeStatementResponse(statementId: number, result?: Buffer): Buffer {
  const out = new Writer(32 + (result?.length ?? 0));
  out.integer(tags.statementResponse.statementId, statementId);
  if (result) out.bytes(tags.statementResponse.result, result);
  return out.finish();
}

/** How a statement was last executed, which tells the API 1.x clients apart. */
interface Execution {
  readonly fetchSize?: number;
  /** Go and .NET end every result at its first frame. */
  readonly neverFetches?: boolean;
  /** The statements of its script that have not run yet. */
  readonly rest?: AsyncIterator<ScriptResult, void>;
}

/** Prism's statements on one session, whatever carries the messages. Frames and results come out encoded. */
export class Conversation {
  readonly statements: Statements<Execution>;
  private readonly rules: ValueRules;

  constructor(
    readonly session: Session,
    readonly dialect: Dialect,
    limits: Limits,
    private readonly frameBytes = FRAME_BYTES,
  ) {
    this.statements = new Statements(limits);
    this.rules = { dialect, nestingDepth: limits.nestingDepth, double: untypedDouble };
  }

  /** Gives a StatementResponse. The id is announced first, whatever happens next: clients read exactly two answers. */
  async execute(
    request: ExecuteUnparameterizedStatementRequest,
    announce: (statementId: number) => void,
    neverFetches = false,
  ): Promise<Buffer> {
    const statement = this.statements.create({ fetchSize: request.fetchSize, neverFetches });
    announce(statement.id);
    if (request.scriptAfter !== undefined)
      return encodeStatementResponse(statement.id, await this.nextOfScript(statement, request));
    const result = await this.session.execute(textOf(request));
    return encodeStatementResponse(statement.id, await this.firstAnswer(statement, result));
  }

  private async nextOfScript(
    statement: Statement<Execution>,
    request: ExecuteUnparameterizedStatementRequest,
  ): Promise<Buffer> {
    const { scriptAfter } = request;
    const rest = scriptAfter ? this.statements.get(scriptAfter).state.rest : this.session.script(textOf(request));
    let step;
    try {
      step = await rest?.next();
    } finally {
      if (rest) await this.statements.close(scriptAfter ?? 0);
    }
    if (!step || step.done) throw new TriviumError('UNKNOWN_STATEMENT', 'The script has no more statements.');
    const { result, span, isLast } = step.value;
    statement.state = { ...statement.state, rest };
    const out = new Writer();
    const described = { tag: result.tag, warnings: [...result.warnings], hasNext: !isLast, ...span };
    out.bytes(tags.statementResult.scriptStep, ScriptStep.encode(described).finish());
    return Buffer.concat([await this.firstAnswer(statement, result), out.finish()]);
  }

  /** Stops at the first error. */
  async executeAll(
    requests: readonly ExecuteUnparameterizedStatementRequest[],
    announce: (batchId: number) => void,
  ): Promise<StatementBatchResponse> {
    const batchId = this.statements.create({}).id;
    announce(batchId);
    // JDBC would wait for ever on an answer without scalars.
    if (requests.length === 0) throw new TriviumError('INVALID_STATEMENT', 'A batch needs at least one statement.');
    const scalars: bigint[] = [];
    for (const request of requests) scalars.push(await countOf(await this.session.execute(textOf(request))));
    return { batchId, scalars };
  }

  async prepare(request: PrepareStatementRequest): Promise<PreparedStatementSignature> {
    const prepared = await this.session.prepare(textOf(request));
    const parameterMetas = prepared.parameters.map(({ name, type }, index) => {
      const { precision = 0, scale = 0 } = typeInfoOf(type);
      return { precision, scale, typeName: polyTypeName(type), parameterName: name, name: name ?? `?${index}` };
    });
    return { statementId: this.statements.create({}, prepared).id, parameterMetas };
  }

  /** Takes an encoded request, and gives a StatementResult. */
  async executePrepared(message: Buffer, style: ParameterStyle, neverFetches = false): Promise<Buffer> {
    const { statementId, fetchSize, argumentSets } = decodeBoundRequest(message, style, this.rules);
    const statement = this.statements.get(statementId);
    const prepared = statement.requirePrepared();
    await statement.closeResult();
    statement.state = { fetchSize, neverFetches };
    return this.firstAnswer(statement, await prepared.execute(argumentSets[0] ?? []));
  }

  async executePreparedBatch(message: Buffer): Promise<StatementBatchResponse> {
    const { statementId, argumentSets } = decodeBoundRequest(message, 'indexed', this.rules);
    const counts = await this.statements.get(statementId).requirePrepared().executeBatch(argumentSets);
    return { batchId: statementId, scalars: [counts.reduce((sum, count) => sum + count, 0n)] };
  }

  /** Gives a Frame. */
  async fetch({ statementId, fetchSize }: FetchRequest): Promise<Buffer> {
    const statement = this.statements.get(statementId);
    // Python takes every fetched frame for rows, and would lose documents without a word. Of the 1.x clients, only
    // JDBC reads them, and only it sets a size on the fetch but none on the execute.
    const isJdbc = fetchSize !== undefined && statement.state.fetchSize === undefined;
    if (this.hasLegacyDocuments(statement) && !isJdbc) return this.refuseRest(statement);
    return (await this.nextFrame(statement, rowsFor(fetchSize))).frame;
  }

  /** JDBC, which speaks API 1.x, expects its standard properties to start as empty text. */
  get clientInfo(): Map<string, string> {
    const defaults = this.dialect.name === 'v1' ? JDBC_CLIENT_INFO : [];
    return new Map([...defaults.map((name) => [name, ''] as const), ...this.session.clientInfo]);
  }

  mergeClientInfo(properties: ReadonlyMap<string, string>): void {
    const merged = new Map([...this.session.clientInfo, ...properties]);
    if ([...merged].reduce((size, [key, value]) => size + key.length + value.length, 0) > CLIENT_INFO_LENGTH) {
      throw new TriviumError('LIMIT_EXCEEDED', `Client info can hold ${CLIENT_INFO_LENGTH} characters in all.`);
    }
    for (const [key, value] of properties) this.session.clientInfo.set(key, value);
  }

  private async firstAnswer(statement: Statement<Execution>, result: Result): Promise<Buffer> {
    const out = new Writer();
    if (result.kind === 'count') {
      out.bigint(tags.statementResult.scalar, result.count);
      return out.finish();
    }
    statement.attach(result);
    const { fetchSize, neverFetches } = statement.state;
    const wantsAll = neverFetches || this.hasLegacyDocuments(statement);
    const { frame, isLast } = await this.nextFrame(statement, wantsAll ? Infinity : rowsFor(fetchSize));
    if (neverFetches && !isLast) return this.refuseRest(statement);
    out.bytes(tags.statementResult.frame, frame);
    return out.finish();
  }

  private async nextFrame(statement: Statement<Execution>, rows: number): Promise<{ frame: Buffer; isLast: boolean }> {
    const page = new FramePage(statement.requireShape(), this.dialect, { rows, bytes: this.frameBytes });
    const isLast = await statement.read(page);
    return { frame: page.finish(isLast), isLast };
  }

  private hasLegacyDocuments(statement: Statement<Execution>): boolean {
    return this.dialect.name === 'v1' && statement.shape?.model === 'document';
  }

  private async refuseRest(statement: Statement<Execution>): Promise<never> {
    await statement.closeResult();
    throw new TriviumError(
      'LIMIT_EXCEEDED',
      `This client reads only the first frame of this result, which is over the limit legacyFrameBytes (${this.frameBytes}).`,
      { hint: 'Ask for less at a time, or use a client of API 2.' },
    );
  }
}
