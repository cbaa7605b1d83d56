import { EventEmitter } from 'node:events';
import type { Action, LanguageName } from '@trivium/contracts';
import { type ErrorCode, TriviumError } from '@trivium/errors';
import { tracer, type TraceSpan } from '@trivium/telemetry';
import type { HeldResult } from '@trivium/transactions';
import { RightsInUse } from './access/rights-in-use';
import type { Connection } from './connection';

export const MAX_REPORTED_CHARACTERS = 4096;

export const overTime = (limitMillis: number): TriviumError =>
  new TriviumError('TIMEOUT', `The statement ran past the statement time limit of ${limitMillis} ms.`);

export interface StatementReport {
  readonly user: string;
  readonly language: LanguageName;
  /** Its start. Absent for a statement that may hold a secret. */
  readonly text?: string;
  readonly outcome: 'ok' | ErrorCode;
  readonly milliseconds: number;
  readonly traceId?: string;
}

/** A statement from its start until its last row is read. */
export class RunningQuery {
  readonly startedAt = Date.now();
  readonly span: TraceSpan | undefined;
  readonly rightsInUse: RightsInUse;
  /** Unset until the statement is known to hold no secret. */
  text: string | undefined;
  /** How many rows it has moved so far, where it counts them. */
  rows: number | undefined;
  /** Set once it is compiled. */
  action: Action | undefined;
  /** Its text whatever that holds, for the audit trail to judge. */
  submitted = '';
  /** The run of a merge engine for which it reads. */
  merge: string | undefined;
  /** The rows that are still to come. */
  result: HeldResult | undefined;
  private readonly start = performance.now();
  private readonly controller = new AbortController();
  private readonly timer: NodeJS.Timeout;

  constructor(
    readonly id: number,
    readonly connection: Connection,
    readonly language: LanguageName,
    private readonly limitMillis: number,
    private readonly onEnd: (report: StatementReport) => void,
  ) {
    this.rightsInUse = new RightsInUse(connection.rights);
    this.timer = setTimeout(() => this.timeOut(), limitMillis).unref();
    this.span = tracer?.startSpan(`${language} statement`, {
      kind: 'server',
      parent: connection.clientInfo.get('traceparent'),
      attributes: { 'db.system.name': 'trivium', 'user.name': connection.user },
    });
  }

  get signal(): AbortSignal {
    return this.controller.signal;
  }

  /** Fails if the statement should stop. For work during which no timer can fire. */
  readonly checkpoint = (): void => {
    if (performance.now() - this.start > this.limitMillis) this.timeOut();
    this.signal.throwIfAborted();
  };

  abort(failure: TriviumError): void {
    this.controller.abort(failure);
  }

  cancel(reason: string): void {
    this.abort(new TriviumError('CANCELLED', `The statement was cancelled: ${reason}.`));
  }

  end(failure?: TriviumError): void {
    clearTimeout(this.timer);
    const { connection, language, span } = this;
    const text = this.text?.slice(0, MAX_REPORTED_CHARACTERS);
    span?.set({ 'db.query.text': text });
    span?.end(failure);
    this.onEnd({
      user: connection.user,
      language,
      text,
      outcome: failure?.code ?? 'ok',
      milliseconds: performance.now() - this.start,
      traceId: span?.traceId,
    });
  }

  private timeOut(): void {
    this.abort(overTime(this.limitMillis));
  }
}

/** The connections and statements that are running in this gateway. */
export class Activity extends EventEmitter<{ statement: [StatementReport, RunningQuery] }> {
  readonly connections = new Set<Connection>();
  readonly queries = new Map<number, RunningQuery>();
  private lastId = 0;

  nextId(): number {
    return ++this.lastId;
  }

  start(connection: Connection, language: LanguageName, limitMillis: number): RunningQuery {
    const id = this.nextId();
    const query: RunningQuery = new RunningQuery(id, connection, language, limitMillis, (report) => {
      this.queries.delete(id);
      connection.queries.delete(query);
      this.emit('statement', report, query);
    });
    this.queries.set(id, query);
    connection.queries.add(query);
    return query;
  }
}
