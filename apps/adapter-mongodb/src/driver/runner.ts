import { setImmediate } from 'node:timers/promises';
import { TriviumError } from '@trivium/errors';
import { decodeDocument, decodeValue, type Document, type Value } from '@trivium/values';
import { BSON, type ClientSession, ReadPreference, type RunCommandCursor } from 'mongodb';
import { type Command, deliveryOf, type Route } from './concerns';
import { outcomeUnknown, throwIfTransactionCannotHold, translateError } from './errors';
import { eachDocument, type RawDocuments, takeBatch } from './raw-documents';

export const MAX_DOCUMENT_BYTES = 16 << 20;
/** The server allows a command a little more than a document. */
const MAX_COMMAND_BYTES = MAX_DOCUMENT_BYTES + (15 << 10);
const FIRST_BATCH_ROWS = 1000;
const BATCH_BYTES = 2 << 20;
const KILL_EVERY_MILLIS = 200;

/** Documents stay bytes, and numbers keep their BSON types. */
const RAW = { raw: true, promoteValues: false, promoteLongs: false, bsonRegExp: true };

export const SESSION_OPTIONS = { causalConsistency: false };

function toValue(reply: unknown): Value {
  if (reply instanceof Uint8Array) return decodeDocument(reply);
  return Array.isArray(reply) ? reply.map(toValue) : decodeValue(BSON.serialize({ '': reply }));
}

function withinLimit(command: Command): Command {
  if (BSON.calculateObjectSize(command) <= MAX_COMMAND_BYTES) return command;
  throw new TriviumError('LIMIT_EXCEEDED', "The command or a document in it is larger than MongoDB's limit of 16 MB.");
}

/** Runs commands in one session, which is how the server knows what to stop when they are cancelled. */
export class Runner {
  readonly session: ClientSession;

  constructor(
    private readonly route: Route,
    private readonly signal?: AbortSignal,
  ) {
    this.session = route.session;
  }

  /** For reads that decide a write or describe the schema, whatever the URL's read preference. */
  preferringPrimary(): Runner {
    return new Runner({ ...this.route, readPreference: ReadPreference.primaryPreferred }, this.signal);
  }

  /** For a command that MongoDB refuses in a transaction. The caller ends its session. */
  inNewSession(): Runner {
    return new Runner({ ...this.route, session: this.route.client.startSession(SESSION_OPTIONS) }, this.signal);
  }

  async command(database: string, given: Command, changesData = false): Promise<Document> {
    this.signal?.throwIfAborted();
    const { session } = this;
    const { command, readPreference, retries } = deliveryOf(withinLimit(given), changesData, this.route);
    const send = (): Promise<object> =>
      this.route.client.db(database).command(command, { ...RAW, session, readPreference });
    const running = send().catch((error: unknown) => {
      if (!retries(error) || this.signal?.aborted) throw error;
      return send().catch((again: unknown) => {
        throw changesData ? outcomeUnknown(again) : again;
      });
    });
    const reply = await this.watch(running, changesData && !session.inTransaction());
    const fields = Object.entries(reply).filter(
      ([name]) => !/^\$|^(operationTime|opTime|electionId|retriedStmtIds?)$/.test(name),
    );
    const document = new Map(fields.map(([name, value]) => [name, toValue(value)]));
    throwIfTransactionCannotHold(document);
    return document;
  }

  async *cursor(database: string, command: Command, changesData = false): AsyncGenerator<Buffer[]> {
    for await (const documents of this.rawCursor(database, command, changesData)) yield eachDocument(documents);
  }

  /** The documents of a command's cursor, in batches of a bounded size. */
  async *rawCursor(database: string, given: Command, changesData = false): AsyncGenerator<RawDocuments> {
    this.signal?.throwIfAborted();
    const size =
      'find' in given
        ? { batchSize: FIRST_BATCH_ROWS }
        : { cursor: changesData ? {} : { batchSize: FIRST_BATCH_ROWS } };
    const { command, readPreference, retries } = deliveryOf(
      withinLimit({ ...given, ...size }),
      changesData,
      this.route,
    );
    const open = (): RunCommandCursor =>
      this.route.client.db(database).runCursorCommand(command, { ...RAW, session: this.session, readPreference });
    let cursor = open();
    // Only the first batch can be asked for again: the later ones live on the server that failed.
    let next: Promise<boolean> | undefined = cursor.hasNext().catch((error: unknown) => {
      if (!retries(error) || this.signal?.aborted) throw error;
      cursor = open();
      return cursor.hasNext();
    });
    try {
      while (await this.watch((next ??= cursor.hasNext()), changesData)) {
        const documents = takeBatch(cursor);
        cursor.setBatchSize(Math.ceil((documents.starts.length * BATCH_BYTES) / documents.bytes.length));
        // The server works on the next batch while this one is used. In a transaction, stopping it would end them all.
        next = this.session.inTransaction() ? undefined : cursor.hasNext();
        next?.catch(() => undefined);
        // The driver sends its request only after several promises have settled.
        if (next && documents.bytes.length > BATCH_BYTES / 2) await setImmediate();
        yield* inRuns(documents);
        this.signal?.throwIfAborted();
      }
    } finally {
      if (next) await this.killUntil(next);
      await cursor.close().catch(() => undefined);
    }
  }

  private async watch<T>(running: Promise<T>, commits: boolean): Promise<T> {
    let killing: Promise<void> | undefined;
    const kill = (): void => void (killing = this.killUntil(running));
    this.signal?.addEventListener('abort', kill);
    try {
      return await running;
    } catch (error) {
      this.signal?.throwIfAborted();
      throw translateError(error, commits);
    } finally {
      this.signal?.removeEventListener('abort', kill);
      // The session goes back to a pool, where a late kill would hit its next user.
      await killing;
    }
  }

  /** A kill misses a command that is still on its way, so it is repeated until the command has ended. */
  private async killUntil(running: Promise<unknown>): Promise<void> {
    const ended = running.then(
      () => true,
      () => true,
    );
    for (let pause = 0; !(await within(pause, ended)); pause = KILL_EVERY_MILLIS) {
      await this.route.client
        .db('admin')
        .command({ killSessions: [this.session.id] })
        .catch(() => undefined);
    }
  }
}

function within(millis: number, ended: Promise<boolean>): Promise<boolean> {
  return new Promise((resolve) => {
    const timer = setTimeout(resolve, millis, false);
    void ended.then(() => (clearTimeout(timer), resolve(true)));
  });
}

function* inRuns({ bytes, starts }: RawDocuments): Generator<RawDocuments> {
  let first = 0;
  for (let next = 1; next < starts.length; next++) {
    if ((starts[next] ?? 0) - (starts[first] ?? 0) < BATCH_BYTES / 2) continue;
    yield { bytes, starts: starts.subarray(first, next) };
    first = next;
  }
  yield { bytes, starts: starts.subarray(first) };
}
