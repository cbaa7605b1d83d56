import { existsSync, readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { checkServerIdentity, type ConnectionOptions, type SecureVersion } from 'node:tls';
import type pg from 'pg';
import type { ConnectionUrl, Endpoint } from './connection-url';

const TLS_VERSIONS: readonly SecureVersion[] = ['TLSv1', 'TLSv1.1', 'TLSv1.2', 'TLSv1.3'];

/** Whether to use TLS, for each attempt in turn. */
export function tlsAttempts({ sslMode }: ConnectionUrl, { host }: Endpoint): readonly boolean[] {
  if (sslMode === 'disable' || host?.startsWith('/')) return [false];
  if (sslMode === 'allow') return [false, true];
  return sslMode === 'prefer' ? [true, false] : [true];
}

/** Read for each login, so that a renewed certificate is picked up. */
export function tlsOptions({ sslMode, parameters }: ConnectionUrl, { host }: Endpoint): ConnectionOptions {
  const read = (name: string, usual: string): Buffer | undefined => {
    const given = parameters.get(name);
    if (given !== undefined) return given === 'system' ? undefined : readFileSync(given);
    const path = join(homedir(), '.postgresql', usual);
    return parameters.get('uselibpqcompat') !== 'false' && existsSync(path) ? readFileSync(path) : undefined;
  };
  const version = (name: string): SecureVersion | undefined =>
    TLS_VERSIONS.find((each) => each === parameters.get(name));
  const ca = read('sslrootcert', 'root.crt');
  if (sslMode === 'verify-ca' && !ca) throw new Error('sslmode=verify-ca needs sslrootcert');
  const checksNothing = [parameters.get('sslmode'), parameters.get('ssl')].includes('no-verify');
  return {
    ca,
    crl: read('sslcrl', 'root.crl'),
    cert: read('sslcert', 'postgresql.crt'),
    key: read('sslkey', 'postgresql.key'),
    passphrase: parameters.get('sslpassword'),
    minVersion: version('ssl_min_protocol_version'),
    maxVersion: version('ssl_max_protocol_version'),
    // As in libpq, an authority that is given is used in every mode.
    rejectUnauthorized: sslMode === 'verify-full' || (ca !== undefined && !checksNothing),
    checkServerIdentity: (name, certificate) =>
      sslMode === 'verify-full' ? checkServerIdentity(host ?? name, certificate) : undefined,
  };
}

function refusalOf({ channelBinding, parameters }: ConnectionUrl, method: string, isBound: boolean): Error | undefined {
  if (channelBinding === 'require' && !isBound)
    return new Error('channel_binding=require, but the server does not authenticate by SCRAM over TLS');
  const listed = parameters.get('require_auth')?.split(',');
  const isAllowed = listed?.[0]?.startsWith('!') ? !listed.includes(`!${method}`) : (listed?.includes(method) ?? true);
  return isAllowed ? undefined : new Error(`require_auth does not allow the server's method, ${method}`);
}

/** Hangs up, before the driver would send the password, on a server that asks for it in a way that the URL forbids. */
export function guardAuthentication({ connection }: pg.Client, url: ConnectionUrl, usesTls: boolean): void {
  let wasAsked = false;
  const check = (method: string, isBound = false): void => {
    wasAsked = true;
    const refusal = refusalOf(url, method, isBound);
    if (!refusal) return;
    connection.emit('error', refusal);
    connection.stream.destroy();
  };
  let awaitsProof = false;
  connection.on('authenticationCleartextPassword', () => check('password'));
  connection.on('authenticationMD5Password', () => check('md5'));
  connection.on('authenticationSASL', ({ mechanisms }: { mechanisms: readonly string[] }) => {
    awaitsProof = true;
    check('scram-sha-256', usesTls && mechanisms.includes('SCRAM-SHA-256-PLUS'));
  });
  connection.on('authenticationSASLFinal', () => (awaitsProof = false));
  // A server that skips the end of SCRAM has proved nothing.
  connection.on('readyForQuery', () => (wasAsked && !awaitsProof ? undefined : check('none')));
}
