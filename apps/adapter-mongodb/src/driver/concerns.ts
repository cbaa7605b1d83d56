import { type ClientSession, Long, type MongoClient, MongoError, ReadPreference } from 'mongodb';
import { isUnavailable } from './errors';

// `Db.command` inherits nothing from its client. This file gives a command what the URL asks for.

export type Command = Readonly<Record<string, unknown>>;

const READS = ['find', 'aggregate', 'count', 'distinct'];

/** An unacknowledged write would have no count to report, so `w=0` is raised to 1. */
function writeConcernOf({ options: { writeConcern } }: MongoClient): Command | undefined {
  if (!writeConcern) return undefined;
  const { w, journal, wtimeoutMS } = writeConcern;
  return {
    ...(w !== undefined && { w: w === 0 ? 1 : w }),
    ...(journal !== undefined && { j: journal }),
    ...(wtimeoutMS !== undefined && { wtimeout: wtimeoutMS }),
  };
}

const everyItem = (list: unknown, test: (item: ReadonlyMap<unknown, unknown>) => boolean): boolean =>
  Array.isArray(list) && list.every((item: object) => test(item instanceof Map ? item : new Map(Object.entries(item))));

/** The server remembers a write that touches one document a statement, and so applies it once however often it arrives. */
const isRetryableWrite = (command: Command): boolean =>
  'insert' in command ||
  'findAndModify' in command ||
  everyItem(command.updates, (update) => update.get('multi') !== true) ||
  everyItem(command.deletes, (deletion) => Number(deletion.get('limit')) === 1);

/** How one command is sent. */
export interface Delivery {
  readonly command: Command;
  readonly readPreference: ReadPreference;
  /** Whether to send it once more after this failure. */
  readonly retries: (error: unknown) => boolean;
}

export interface Route {
  readonly client: MongoClient;
  readonly session: ClientSession;
  /** A server on its own cannot tell a repeated write from a new one. */
  readonly isReplicated: boolean;
  /** Overrides the URL's, for reads that must not be stale. */
  readonly readPreference?: ReadPreference;
}

export function deliveryOf(command: Command, changesData: boolean, route: Route): Delivery {
  const { client, session } = route;
  const { options } = client;
  // A transaction has one concern of each kind, and is retried only as a whole.
  if (session.inTransaction()) return { command, readPreference: ReadPreference.primary, retries: () => false };

  const readConcern = READS.some((verb) => verb in command) && options.readConcern?.toJSON();
  const defaults = { readConcern, writeConcern: changesData && writeConcernOf(client) };
  const missing = Object.entries(defaults).filter(([name, concern]) => concern && !(name in command));
  const concerned = { ...command, ...Object.fromEntries(missing) };
  if (!changesData) {
    return {
      command: concerned,
      readPreference: route.readPreference ?? options.readPreference,
      retries: (error) => options.retryReads && isUnavailable(error),
    };
  }
  if (!options.retryWrites || !route.isReplicated || !isRetryableWrite(command))
    return { command: concerned, readPreference: ReadPreference.primary, retries: () => false };
  session.serverSession.txnNumber++;
  return {
    command: { ...concerned, txnNumber: Long.fromNumber(session.serverSession.txnNumber) },
    readPreference: ReadPreference.primary,
    retries: (error) =>
      isUnavailable(error) || (error instanceof MongoError && error.hasErrorLabel('RetryableWriteError')),
  };
}
