import { createServer, type Server, type Socket } from 'node:net';
import { createServer as createTlsServer } from 'node:tls';
import type { Sessions } from '@trivium/contracts';
import { DRAIN_MILLIS, listenOnPort, type TlsIdentity } from '@trivium/door-kit';
import { Connection, type Transport } from './connection';
import { listenOnPath } from './unix-socket';

export interface PrismDoorOptions {
  readonly host: string;
  /** 0 picks a free one. */
  readonly port: number;
  readonly socket?: string;
  /** Do without the Unix socket if its path cannot be had. */
  readonly socketIsOptional?: boolean;
  readonly tls?: TlsIdentity;
  /** The size of frames for API 1.x, whose clients take a message in one read. */
  readonly legacyFrameBytes?: number;
}

export interface PrismDoor {
  readonly port: number;
  readonly socket?: string;
  /** Stops listening, lets running statements finish for a while, and closes every connection. */
  close(): Promise<void>;
}

/** Room beyond the limit on sessions, so that a client over the limit is told so and not just dropped. */
const SPARE_SOCKETS = 1000;

export async function openPrismDoor(sessions: Sessions, options: PrismDoorOptions): Promise<PrismDoor> {
  const { tls, legacyFrameBytes = 32_000 } = options;
  const connections = new Set<Connection>();
  const accept = (transport: Transport) => (socket: Socket) => {
    const connection = new Connection(socket, transport, sessions, legacyFrameBytes);
    connections.add(connection);
    void connection.closed.then(() => connections.delete(connection));
  };
  const tcp: Server = tls
    ? createTlsServer({ cert: tls.certificate, key: tls.key, handshakeTimeout: DRAIN_MILLIS }, accept('tcp'))
    : createServer(accept('tcp'));
  const unix = createServer(accept('unix'));
  tcp.maxConnections = sessions.limits.connections + SPARE_SOCKETS;

  async function close(): Promise<void> {
    for (const server of [tcp, unix]) if (server.listening) server.close();
    const cutOff = setTimeout(() => connections.forEach((connection) => connection.destroy()), DRAIN_MILLIS);
    connections.forEach((connection) => connection.drain());
    await Promise.all([...connections].map((connection) => connection.closed));
    clearTimeout(cutOff);
  }

  const port = await listenOnPort(tcp, options.host, options.port);
  try {
    if (options.socket !== undefined) await listenOnPath(unix, options.socket);
  } catch (error) {
    if (!options.socketIsOptional) {
      await close();
      throw error;
    }
  }
  return { port, socket: unix.listening ? options.socket : undefined, close };
}
