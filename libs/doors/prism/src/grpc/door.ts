import { promisify } from 'node:util';
import { logVerbosity, Server, ServerCredentials, setLogVerbosity } from '@grpc/grpc-js';
import type { Sessions } from '@trivium/contracts';
import { cannotListen, hostAndPort, type TlsIdentity } from '@trivium/door-kit';
import { GrpcConnections } from './calls';
import { addProtoInterface } from './service';

export interface GrpcDoorOptions {
  readonly host: string;
  /** 0 picks a free one. */
  readonly port: number;
  readonly tls?: TlsIdentity;
  /** A connection without a call for this long is closed. Clients are asked for a heartbeat twice as often. */
  readonly idleConnectionMillis?: number;
}

export interface GrpcDoor {
  readonly port: number;
  close(): Promise<void>;
}

/** How long the last answers have to reach their clients. */
const LINGER_MILLIS = 1000;

export async function openGrpcDoor(sessions: Sessions, options: GrpcDoorOptions): Promise<GrpcDoor> {
  const { tls } = options;
  // The library would print its own account of a busy port beside ours.
  if (!process.env.GRPC_VERBOSITY) setLogVerbosity(logVerbosity.NONE);
  const server = new Server({ 'grpc.max_receive_message_length': sessions.limits.messageBytes });
  const connections = new GrpcConnections(sessions, options.idleConnectionMillis);
  addProtoInterface(server, connections);

  const address = hostAndPort(options.host, options.port);
  const credentials = tls
    ? ServerCredentials.createSsl(null, [
        { cert_chain: Buffer.from(tls.certificate), private_key: Buffer.from(tls.key) },
      ])
    : ServerCredentials.createInsecure();
  const port = await promisify(server.bindAsync.bind(server))(address, credentials).catch((error: unknown) => {
    throw cannotListen(address, error);
  });
  return {
    port,
    async close() {
      const cutOff = setTimeout(() => server.forceShutdown(), LINGER_MILLIS);
      await Promise.all([new Promise((resolve) => server.tryShutdown(resolve)), connections.closeAll()]);
      clearTimeout(cutOff);
    },
  };
}
