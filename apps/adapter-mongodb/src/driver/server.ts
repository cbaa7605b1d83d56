import { unescape } from 'node:querystring';
import { readOptions } from '@trivium/adapter-sdk';
import type { SourceOptions } from '@trivium/algebra';
import { messageOf, TriviumError } from '@trivium/errors';
import { type ClientSession, type Document, MongoClient, type MongoClientOptions } from 'mongodb';
import { z } from 'zod';
import { translateError } from './errors';
import { Runner, SESSION_OPTIONS } from './runner';

const WIRE_VERSION_OF_8_0 = 25;

const optional = z.string().optional();
const optionShape = { url: z.string(), database: optional, user: optional, password: optional };

const invalid = (message: string, hint?: string): TriviumError =>
  new TriviumError('INVALID_CONFIGURATION', message, { hint });

/** The options win over the URL, each by itself. */
function credentialsOf(url: string, user?: string, password?: string): MongoClientOptions {
  if (user === undefined && password === undefined) return {};
  const [, urlUser, urlPassword] = /^[^/]*\/\/([^:@/]*)(?::([^@/]*))?@/.exec(url) ?? [];
  const username = user ?? (urlUser && unescape(urlUser));
  if (!username) throw invalid('The option "password" needs a user.', 'Give one in the url, or as the option "user".');
  return { auth: { username, password: password ?? (urlPassword && unescape(urlPassword)) } };
}

function clientFor(url: string, credentials: MongoClientOptions): MongoClient {
  try {
    return new MongoClient(url, {
      ...(/[?&]serverSelectionTimeoutMS=/i.test(url) ? {} : { serverSelectionTimeoutMS: 4000 }),
      ...credentials,
      driverInfo: { name: 'trivium' },
    });
  } catch (error) {
    throw invalid(`The option "url" cannot be used: ${messageOf(error)}`);
  }
}

/** The connection to one deployment. */
export class Server {
  readonly database: string;
  private readonly client: MongoClient;
  private connecting?: Promise<MongoClient>;
  /** A server on its own has none. Known once connected. */
  hasTransactions = false;
  /** It is reached through `mongos`. */
  isSharded = false;
  /** From MongoDB 8.0 on, a pipeline can turn a UUID into text and back. */
  readsUuids = false;
  /** The server aborts a transaction of this age. MongoDB's default, unless this user may ask. */
  transactionMillis = 60_000;

  constructor(options: SourceOptions) {
    const { url, database, user, password } = readOptions('mongodb', optionShape, options);
    this.client = clientFor(url, credentialsOf(url, user, password));
    if (!database && !/:\/\/[^/]*\/[^?]/.test(url)) {
      throw invalid('The url names no database.', 'End it with /name, or add the option "database".');
    }
    this.database = database ?? this.client.options.dbName;
  }

  connected(): Promise<MongoClient> {
    this.connecting ??= this.connect().catch((error: unknown) => {
      this.connecting = undefined;
      throw translateError(error);
    });
    return this.connecting;
  }

  /** The caller ends its session. */
  async newRunner(signal?: AbortSignal): Promise<Runner> {
    const client = await this.connected();
    return this.runnerIn(client.startSession(SESSION_OPTIONS), signal);
  }

  runnerIn(session: ClientSession, signal?: AbortSignal): Runner {
    return new Runner({ client: this.client, session, isReplicated: this.hasTransactions }, signal);
  }

  close(): Promise<void> {
    return this.client.close();
  }

  private async connect(): Promise<MongoClient> {
    await this.client.connect();
    const ask = (command: Document): Promise<Document> =>
      this.client.db('admin').command(command, { readPreference: 'primaryPreferred' });
    const hello = await ask({ hello: 1 });
    this.readsUuids = hello.maxWireVersion >= WIRE_VERSION_OF_8_0;
    this.isSharded = hello.msg === 'isdbgrid';
    this.hasTransactions = 'setName' in hello || this.isSharded;
    const limits = await ask({ getParameter: 1, transactionLifetimeLimitSeconds: 1 }).catch(() => undefined);
    if (limits) this.transactionMillis = Number(limits.transactionLifetimeLimitSeconds) * 1000;
    return this.client;
  }
}
