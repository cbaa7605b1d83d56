import { readOptions } from '@trivium/adapter-sdk';
import type { SourceOptions } from '@trivium/algebra';
import { messageOf, TriviumError } from '@trivium/errors';
import { MongoClient } from 'mongodb';
import { z } from 'zod';
import { translateError } from './errors';

const optional = z.string().optional();
const optionShape = { url: z.string(), database: optional, user: optional, password: optional };

const invalid = (message: string, hint?: string): TriviumError =>
  new TriviumError('INVALID_CONFIGURATION', message, { hint });

function clientFor(url: string, user?: string, password?: string): MongoClient {
  try {
    return new MongoClient(url, {
      ...(/[?&]serverSelectionTimeoutMS=/i.test(url) ? {} : { serverSelectionTimeoutMS: 4000 }),
      ...(user === undefined ? {} : { auth: { username: user, password } }),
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

  constructor(options: SourceOptions) {
    const { url, database, user, password } = readOptions('mongodb', optionShape, options);
    this.client = clientFor(url, user, password);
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

  close(): Promise<void> {
    return this.client.close();
  }

  private async connect(): Promise<MongoClient> {
    await this.client.connect();
    const hello = await this.client.db('admin').command({ hello: 1 });
    this.hasTransactions = 'setName' in hello || hello.msg === 'isdbgrid';
    return this.client;
  }
}
