import { randomBytes, randomInt } from 'node:crypto';
import { createServer } from 'node:net';
import { createSecureContext, type SecureContext } from 'node:tls';
import type { Session, Sessions } from '@trivium/contracts';
import { listenOnPort, type TlsIdentity } from '@trivium/door-kit';
import { messageOf } from '@trivium/errors';
import { PgCatalog } from './catalog/pg-catalog';
import { Client } from './client';
import { Conversation } from './conversation';
import { PgError, sqlStates, toPgError } from './errors';
import { authenticate } from './login/authenticate';
import { readStartup } from './login/startup';
import { Channel, Hangup } from './protocol/channel';
import { responses } from './protocol/responses';

export interface PostgresDoorOptions {
  readonly host: string;
  /** 0 picks a free one. */
  readonly port: number;
  readonly tls?: TlsIdentity;
  /** Keeps the image from which pg_catalog's server starts. */
  readonly scratchDirectory: string;
}

const LOGIN_MILLIS = 30_000;

/** Room beyond the limit on sessions, so that a client over the limit is told so and not just dropped. */
const SPARE_SOCKETS = 1000;

/** PostgreSQL's protocol 3.0. */
export class PostgresDoor {
  port = 0;
  private readonly server = createServer({ allowHalfOpen: true }, (socket) => this.accept(new Channel(socket)));
  private readonly connections = new Map<Channel, Promise<void>>();
  /** By the process id and secret that a cancel request must repeat, in hex. */
  private readonly clients = new Map<string, Client>();
  private readonly catalog: PgCatalog;
  private readonly tls: SecureContext | undefined;

  private constructor(
    private readonly sessions: Sessions,
    { tls, scratchDirectory }: PostgresDoorOptions,
  ) {
    this.catalog = new PgCatalog(scratchDirectory);
    this.tls = tls && createSecureContext({ cert: tls.certificate, key: tls.key });
    this.server.maxConnections = sessions.limits.connections + SPARE_SOCKETS;
  }

  static async open(sessions: Sessions, options: PostgresDoorOptions): Promise<PostgresDoor> {
    const door = new PostgresDoor(sessions, options);
    door.port = await listenOnPort(door.server, options.host, options.port);
    return door;
  }

  /** The engine has drained by now, so whatever is left is cut off. */
  async close(): Promise<void> {
    this.server.close();
    for (const channel of this.connections.keys())
      channel.end(new PgError(sqlStates.adminShutdown, 'The gateway is shutting down.'));
    await Promise.all(this.connections.values());
    await this.catalog.close();
  }

  private accept(channel: Channel): void {
    const served = this.serve(channel)
      .then(
        () => channel.end(),
        (error) => channel.end(error instanceof Hangup ? undefined : toPgError(error)),
      )
      .finally(() => this.connections.delete(channel));
    this.connections.set(channel, served);
  }

  private async serve(channel: Channel): Promise<void> {
    const deadline = setTimeout(() => channel.destroy(), LOGIN_MILLIS);
    let session: Session | undefined;
    try {
      const startup = await readStartup(channel, this.tls);
      if (startup.kind === 'cancel') return this.clients.get(startup.key.toString('hex'))?.cancel();
      session = await authenticate(channel, this.sessions, startup.user);
      clearTimeout(deadline);
      for (const [name, value] of startup.settings) await session.changeSetting(name, value, 'default');
      await this.converse(channel, session);
    } finally {
      clearTimeout(deadline);
      // Nobody is left to hear of a failed rollback, and the sources undo what was never committed.
      await session?.close().catch(() => undefined);
    }
  }

  private async converse(channel: Channel, session: Session): Promise<void> {
    const processId = randomInt(1, 2 ** 31);
    const key = randomBytes(8);
    key.writeInt32BE(processId);
    const client = new Client(channel, session, this.sessions.limits, this.catalog, processId);
    channel.out.message(responses.backendKeyData, () => channel.out.bytes(key));
    this.clients.set(key.toString('hex'), client);
    void channel.closed.then(() => client.cancel());
    session.revoked.addEventListener('abort', () =>
      channel.end(new PgError(sqlStates.adminShutdown, messageOf(session.revoked.reason))),
    );
    try {
      await new Conversation(client).serve();
    } finally {
      this.clients.delete(key.toString('hex'));
    }
  }
}
