import { connect } from 'node:net';
import { hasCode, messageOf, TriviumError } from '@trivium/errors';
import pg from 'pg';
import { serialize } from 'pg-protocol';
import { Channel } from './channel';
import type { ConnectionUrl, Endpoint, SessionKind } from './connection-url';
import { guardAuthentication, tlsAttempts, tlsOptions } from './security';

export interface ConnectionSettings {
  readonly url: ConnectionUrl;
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

export const isServerFull = (error: unknown): error is TriviumError =>
  hasCode(error, 'SOURCE_UNAVAILABLE') && error.context.details?.sqlState === '53300';

/** Poolers keep these for each client, so they reach no other. Gives the time zone. */
const SESSION_SETUP = `SELECT set_config('TimeZone', coalesce($1, current_setting('TimeZone')), false) AS zone,
  set_config('DateStyle', 'ISO, MDY', false), set_config('standard_conforming_strings', 'on', false)`;

/** That of a source's first login. Its SQL is written for that zone, so later logins keep to it. */
const timeZones = new WeakMap<ConnectionUrl, string>();

/** A pooler makes up the process id that it gives its clients. */
const UNPOOLED_SETUP = `
  SELECT set_config('lock_timeout', $1, false), set_config('extra_float_digits', '3', false) WHERE pg_backend_pid() = $2`;

/** What a server must be, for each `target_session_attrs` that is a demand. */
const SESSION_TESTS: Partial<Record<SessionKind, string>> = {
  'read-write': `current_setting('transaction_read_only') = 'off'`,
  'read-only': `current_setting('transaction_read_only') = 'on'`,
  primary: 'NOT pg_is_in_recovery()',
  standby: 'pg_is_in_recovery()',
};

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

function clientFor({ url, connectMillis }: ConnectionSettings, endpoint: Endpoint, usesTls: boolean): pg.Client {
  const { parameters } = url;
  const millis = (name: string): number | undefined =>
    parameters.has(name) ? Number(parameters.get(name)) : undefined;
  const config = {
    host: endpoint.address ?? endpoint.host,
    port: endpoint.port,
    user: parameters.get('user'),
    password: parameters.get('password'),
    database: parameters.get('dbname'),
    options: parameters.get('options'),
    application_name: parameters.get('application_name'),
    fallback_application_name: parameters.get('fallback_application_name') ?? 'trivium',
    statement_timeout: millis('statement_timeout'),
    idle_in_transaction_session_timeout: millis('idle_in_transaction_session_timeout'),
    ssl: usesTls && tlsOptions(url, endpoint),
    sslnegotiation: usesTls && parameters.get('sslnegotiation') === 'direct' ? 'direct' : 'postgres',
    enableChannelBinding: usesTls && url.channelBinding !== 'disable',
    connectionTimeoutMillis: connectMillis,
    query_timeout: connectMillis,
    keepAlive: true,
    keepAliveInitialDelayMillis: 10_000,
  } as const;
  return new pg.Client(config);
}

/** `pg` does TLS and authentication, and then hands over its socket. */
async function logInOnce(
  settings: ConnectionSettings,
  endpoint: Endpoint,
  usesTls: boolean,
  kind: SessionKind,
): Promise<Login> {
  const client = clientFor(settings, endpoint, usesTls);
  let key: BackendKey = { processID: 0, secretKey: 0 };
  client.connection.once('backendKeyData', (message: BackendKey) => (key = message));
  client.on('error', () => undefined);
  guardAuthentication(client, settings.url, usesTls);
  try {
    await client.connect();
    const test = SESSION_TESTS[kind];
    if (test && (await client.query(`SELECT WHERE ${test}`)).rowCount === 0)
      throw new TriviumError('SOURCE_UNAVAILABLE', `the server is not ${kind}, as target_session_attrs asks`);
    const { rows } = await client.query<{ zone: string }>(SESSION_SETUP, [timeZones.get(settings.url) ?? null]);
    if (rows[0]) timeZones.set(settings.url, rows[0].zone);
    const { rowCount } = await client.query(UNPOOLED_SETUP, [settings.lockMillis, key.processID]);
    return {
      channel: new Channel(client.connection.stream),
      isPooled: rowCount === 0,
      cancel: () => requestCancel(client, key, settings.connectMillis),
    };
  } catch (error) {
    client.connection.stream.destroy();
    throw error;
  }
}

/** A second try, with or without TLS, cannot help where no server answered or it was the wrong one. */
const isFinal = (error: unknown): boolean =>
  error instanceof TriviumError ||
  error instanceof AggregateError ||
  (error instanceof pg.DatabaseError && !error.code?.startsWith('28')) ||
  (error instanceof Error && (error.message === 'timeout expired' || ('syscall' in error && error.syscall !== 'read')));

async function logInAt(settings: ConnectionSettings, endpoint: Endpoint, kind: SessionKind): Promise<Login> {
  const failures: unknown[] = [];
  for (const usesTls of tlsAttempts(settings.url, endpoint)) {
    try {
      return await logInOnce(settings, endpoint, usesTls, kind);
    } catch (error) {
      failures.push(error);
      if (isFinal(error)) break;
    }
  }
  // What the server said tells more than that it has no TLS.
  throw loginError(failures.find((error) => error instanceof pg.DatabaseError) ?? failures.at(-1));
}

function shuffled<T>(items: readonly T[]): T[] {
  const ranked = items.map((item) => ({ item, rank: Math.random() }));
  return ranked.sort((left, right) => left.rank - right.rank).map(({ item }) => item);
}

/** Logs in to the first of the URL's servers that is of the wanted kind. As in libpq, a wrong password ends the search. */
export async function logIn(settings: ConnectionSettings): Promise<Login> {
  const { endpoints, sessionKind, shufflesEndpoints } = settings.url;
  const inOrder = shufflesEndpoints ? shuffled(endpoints) : endpoints;
  const kinds: readonly SessionKind[] = sessionKind === 'prefer-standby' ? ['standby', 'any'] : [sessionKind];
  const failures: unknown[] = [];
  for (const kind of kinds) {
    for (const endpoint of inOrder) {
      try {
        return await logInAt(settings, endpoint, kind);
      } catch (error) {
        if (hasCode(error, 'AUTHENTICATION_FAILED')) throw error;
        failures.push(error);
      }
    }
  }
  throw (
    failures.find(isServerFull) ??
    new TriviumError('SOURCE_UNAVAILABLE', [...new Set(failures.map(messageOf))].join(' '))
  );
}
