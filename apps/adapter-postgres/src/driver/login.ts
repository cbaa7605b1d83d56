import { connect } from 'node:net';
import { messageOf, TriviumError } from '@trivium/errors';
import pg from 'pg';
import { serialize } from 'pg-protocol';
import { Channel } from './channel';

export interface ConnectionSettings {
  readonly url: string;
  readonly connectMillis: number;
  readonly lockMillis: number;
}

export interface Login {
  readonly channel: Channel;
  /** Behind a pooler, nothing that belongs to a session outlasts a transaction. */
  readonly isPooled: boolean;
  /** Resolves once the server has taken the request. */
  readonly cancel: () => Promise<void>;
}

interface BackendKey {
  readonly processID: number;
  readonly secretKey: number;
}

export const TOO_MANY_CONNECTIONS = '53300';

/** Poolers keep these three for each client, so they reach no other. */
const SESSION_SETUP = `SET TimeZone = 'UTC'; SET DateStyle = 'ISO, MDY'; SET standard_conforming_strings = on`;

function loginError(cause: unknown): TriviumError {
  const sqlState = cause instanceof pg.DatabaseError ? (cause.code ?? '') : '';
  // A host with several addresses fails with an AggregateError, which has no message of its own.
  const reason = cause instanceof AggregateError ? cause.errors.map(messageOf).join(', ') : messageOf(cause);
  const code = sqlState.startsWith('28') ? 'AUTHENTICATION_FAILED' : 'SOURCE_UNAVAILABLE';
  return new TriviumError(code, `Cannot connect to PostgreSQL: ${reason}.`, { details: { sqlState } });
}

function requestCancel({ host, port }: pg.Client, key: BackendKey, timeout: number): Promise<void> {
  return new Promise((resolve) => {
    const socket = host.startsWith('/') ? connect(`${host}/.s.PGSQL.${port}`) : connect(port, host);
    socket.setTimeout(timeout, () => socket.destroy());
    socket.on('error', () => undefined).on('close', () => resolve());
    socket.resume().write(serialize.cancel(key.processID, key.secretKey));
  });
}

/** `pg` does the URL, TLS and authentication, and then hands over its socket. */
export async function logIn({ url, connectMillis, lockMillis }: ConnectionSettings): Promise<Login> {
  const client = new pg.Client({
    connectionString: url,
    connectionTimeoutMillis: connectMillis,
    query_timeout: connectMillis,
    fallback_application_name: 'trivium',
    keepAlive: true,
    keepAliveInitialDelayMillis: 10_000,
  });
  let key: BackendKey = { processID: 0, secretKey: 0 };
  client.connection.once('backendKeyData', (message: BackendKey) => (key = message));
  client.on('error', () => undefined);
  try {
    await client.connect();
    await client.query(SESSION_SETUP);
    // A pooler makes up the process id that it gives its clients.
    const { rowCount } = await client.query(
      `SELECT set_config('lock_timeout', $1, false) WHERE pg_backend_pid() = $2`,
      [lockMillis, key.processID],
    );
    return {
      channel: new Channel(client.connection.stream),
      isPooled: rowCount === 0,
      cancel: () => requestCancel(client, key, connectMillis),
    };
  } catch (error) {
    client.connection.stream.destroy();
    throw loginError(error);
  }
}
