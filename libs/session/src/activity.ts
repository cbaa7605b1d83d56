import type { LanguageName } from '@trivium/contracts';
import { TriviumError } from '@trivium/errors';
import type { HeldResult } from '@trivium/transactions';
import type { Connection } from './connection';

/** A statement from its start until its last row is read. */
export class RunningQuery {
  readonly startedAt = Date.now();
  /** Unset until the statement is known to hold no secret. */
  text: string | undefined;
  /** The rows that are still to come. */
  result: HeldResult | undefined;
  private readonly controller = new AbortController();
  private readonly timer: NodeJS.Timeout;

  constructor(
    readonly id: number,
    readonly connection: Connection,
    readonly language: LanguageName,
    limitMillis: number,
    private readonly onEnd: () => void,
  ) {
    const timeOut = (): void =>
      this.controller.abort(
        new TriviumError('TIMEOUT', `The statement ran past the statement time limit of ${limitMillis} ms.`),
      );
    this.timer = setTimeout(timeOut, limitMillis).unref();
  }

  get signal(): AbortSignal {
    return this.controller.signal;
  }

  cancel(reason: string): void {
    this.controller.abort(new TriviumError('CANCELLED', `The statement was cancelled: ${reason}.`));
  }

  end(): void {
    clearTimeout(this.timer);
    this.onEnd();
  }
}

/** The connections and statements that are running in this gateway. */
export class Activity {
  readonly connections = new Set<Connection>();
  readonly queries = new Map<number, RunningQuery>();
  private lastId = 0;

  nextId(): number {
    return ++this.lastId;
  }

  start(connection: Connection, language: LanguageName, limitMillis: number): RunningQuery {
    const id = this.nextId();
    const query = new RunningQuery(id, connection, language, limitMillis, () => {
      this.queries.delete(id);
      connection.queries.delete(query);
    });
    this.queries.set(id, query);
    connection.queries.add(query);
    return query;
  }
}
