import type { Outcome, Recovery } from '@trivium/contracts';
import { TriviumError } from '@trivium/errors';
import { type ClientSession, type Collection, MongoServerError, type ServerSessionId } from 'mongodb';
import { translateError } from '../driver/errors';
import type { Server } from '../driver/server';
import { MARKERS } from '../schema/names';

/** A marker has an outcome. Its companion, under `session:<id>`, names the session that is committing it. */
interface Marker {
  readonly _id: string;
  readonly version: 1;
  readonly outcome?: Outcome;
  readonly session?: ServerSessionId;
}

const NAMESPACE_EXISTS = 48;
const MAX_TIME_EXPIRED = 50;
const DUPLICATE_KEY = 11_000;
const SETTLE_ATTEMPTS = 10;

const companionOf = (id: string): string => `session:${id}`;

const hasServerCode = (error: unknown, ...codes: readonly number[]): boolean =>
  error instanceof MongoServerError && codes.includes(Number(error.code));

const rethrow = (error: unknown): never => {
  throw translateError(error);
};

/** MongoDB cannot prepare a transaction, so it commits last, with a marker from which recovery learns the outcome. */
export class Markers implements Recovery {
  private created?: Promise<unknown>;

  constructor(private readonly server: Server) {}

  /** A transaction cannot write to a collection that was made after it began. One that needs no marker goes on without. */
  async ensureCollection(): Promise<void> {
    const client = await this.server.connected();
    this.created ??= client
      .db(this.server.database)
      .command({ create: MARKERS })
      .catch((error: unknown) => {
        if (!hasServerCode(error, NAMESPACE_EXISTS)) this.created = undefined;
      });
    await this.created;
  }

  async markCommitted(id: string, session: ClientSession): Promise<void> {
    const markers = await this.collection();
    try {
      await markers.insertOne({ _id: companionOf(id), version: 1, session: session.id }, { writeConcern: { w: 1 } });
      await markers.insertOne({ _id: id, version: 1, outcome: 'committed' }, { session });
    } catch (error) {
      this.created = undefined;
      throw error;
    }
  }

  async listPrepared(): Promise<readonly string[]> {
    return [];
  }

  async finishPrepared(): Promise<void> {
    // Nothing is ever prepared here, and an id that is not prepared is not an error.
  }

  async settleMarker(id: string): Promise<Outcome> {
    for (let attempt = 0; attempt < SETTLE_ATTEMPTS; attempt++) {
      const outcome = await this.trySettling(id).catch(rethrow);
      if (outcome) return outcome;
    }
    throw new TriviumError('TIMEOUT', `The transaction that is committing under "${id}" could not be ended.`);
  }

  async forgetMarkers(ids: readonly string[]): Promise<void> {
    const markers = await this.collection();
    await markers.deleteMany({ _id: { $in: [...ids, ...ids.map(companionOf)] } }).catch(rethrow);
  }

  /** The write waits for a transaction that holds the same key, and then finds its marker or takes its place. */
  private async trySettling(id: string): Promise<Outcome | undefined> {
    const [client, markers] = [await this.server.connected(), await this.collection()];
    const [marker, companion] = await Promise.all([id, companionOf(id)].map((_id) => markers.findOne({ _id })));
    if (!marker && companion?.session) await client.db('admin').command({ killSessions: [companion.session] });
    try {
      const settled = await markers.findOneAndUpdate(
        { _id: id },
        { $setOnInsert: { version: 1, outcome: 'aborted' } },
        { upsert: true, returnDocument: 'after', maxTimeMS: 1000, writeConcern: { w: 'majority' } },
      );
      return settled?.outcome;
    } catch (error) {
      if (hasServerCode(error, MAX_TIME_EXPIRED, DUPLICATE_KEY)) return undefined;
      throw error;
    }
  }

  private async collection(): Promise<Collection<Marker>> {
    return (await this.server.connected()).db(this.server.database).collection(MARKERS, { readPreference: 'primary' });
  }
}
