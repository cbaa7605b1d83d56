import { unescape } from 'node:querystring';
import { TriviumError } from '@trivium/errors';

/** One server of those that a URL lists. */
export interface Endpoint {
  /** A name, an address, or the folder of a Unix socket. Undefined leaves it to PGHOST. */
  readonly host: string | undefined;
  /** `hostaddr`: where to connect, while `host` is only the name that the certificate must have. */
  readonly address: string | undefined;
  readonly port: number | undefined;
}

const SSL_MODES = ['disable', 'allow', 'prefer', 'require', 'verify-ca', 'verify-full'] as const;
const SESSION_KINDS = ['any', 'read-write', 'read-only', 'primary', 'standby', 'prefer-standby'] as const;

export type SslMode = (typeof SSL_MODES)[number];
export type SessionKind = (typeof SESSION_KINDS)[number];

/** A connection URL, read as libpq reads it. */
export interface ConnectionUrl {
  readonly endpoints: readonly Endpoint[];
  readonly sslMode: SslMode;
  readonly channelBinding: 'disable' | 'prefer' | 'require';
  readonly sessionKind: SessionKind;
  readonly shufflesEndpoints: boolean;
  /** All of them by their names in libpq, with those of the authority and the path. */
  readonly parameters: ReadonlyMap<string, string>;
}

/** `URL` takes no list of hosts. */
const PARTS = /^postgres(?:ql)?:\/\/(?:([^:/?]*)(?::([^/?]*))?@)?([^/?]*)(?:\/([^?]*))?(?:\?(.*))?$/s;
const HOST_AND_PORT = /^(?:\[(.*)\]|([^:]*))(?::(.*))?$/s;

/** What the environment gives to a URL that lacks it. The driver itself reads PGHOST, PGUSER and the like. */
const VARIABLES = {
  sslmode: 'PGSSLMODE',
  sslrootcert: 'PGSSLROOTCERT',
  sslcert: 'PGSSLCERT',
  sslkey: 'PGSSLKEY',
  sslcrl: 'PGSSLCRL',
  channel_binding: 'PGCHANNELBINDING',
  require_auth: 'PGREQUIREAUTH',
  target_session_attrs: 'PGTARGETSESSIONATTRS',
};

const invalid = (problem: string): TriviumError =>
  new TriviumError('INVALID_CONFIGURATION', `The option "url" cannot be used: ${problem}.`);

function choice<T extends string>(name: string, value: string, choices: readonly T[]): T {
  const chosen = choices.find((each) => each === value);
  if (chosen === undefined) throw invalid(`${name} must be one of ${choices.join(', ')}`);
  return chosen;
}

function parametersOf(url: string): Map<string, string> {
  const parts = PARTS.exec(url);
  if (!parts) throw invalid('it is not of the form postgres://user:password@host:port/database');
  const [, user, password, servers = '', dbname, query] = parts;
  const listed = servers.split(',').map((server) => HOST_AND_PORT.exec(server) ?? []);
  const host = listed.map(([, bracketed, plain]) => bracketed ?? plain).join();
  const port = listed.map(([, , , number]) => number).join();
  const given = Object.entries({ user, password, dbname, host, port }).map(([name, text = '']) => [
    name,
    unescape(text),
  ]);
  const parameters = new Map<string, string>();
  for (const [name = '', value] of [...given, ...new URLSearchParams(query)]) if (value) parameters.set(name, value);
  return parameters;
}

function endpointsOf(parameters: ReadonlyMap<string, string>): Endpoint[] {
  const listOf = (name: string): string[] => parameters.get(name)?.split(',') ?? [];
  const [hosts, addresses, ports] = [listOf('host'), listOf('hostaddr'), listOf('port')];
  const count = Math.max(1, hosts.length, addresses.length);
  if (ports.length > 1 && ports.length !== count) throw invalid('it needs one port, or one for each host');
  return Array.from({ length: count }, (_, index) => {
    const port = ports.length === 1 ? ports[0] : ports[index];
    if (port && !(/^\d+$/.test(port) && Number(port) < 65_536)) throw invalid('a port is not a number below 65536');
    const address = addresses[index] || undefined;
    return { host: hosts[index] || address, address, port: port ? Number(port) : undefined };
  });
}

/** `ssl`, `no-verify` and `uselibpqcompat` are the `pg` driver's, and mean what they mean there. */
function sslModeOf(parameters: ReadonlyMap<string, string>): SslMode {
  const [mode, ssl] = [parameters.get('sslmode'), parameters.get('ssl')];
  if (mode === 'no-verify' || (!mode && ssl === 'no-verify')) return 'require';
  if (parameters.get('uselibpqcompat') === 'false') {
    const impliesTls = ['sslcert', 'sslkey', 'sslrootcert', 'sslnegotiation'].some((name) => parameters.has(name));
    const usesTls = mode ? mode !== 'disable' : impliesTls || ssl === 'true' || ssl === '1';
    return usesTls ? 'verify-full' : 'disable';
  }
  const trustsSystem = parameters.get('sslrootcert') === 'system';
  if (!mode) {
    if (trustsSystem || ssl === 'true' || ssl === '1') return 'verify-full';
    if (parameters.get('requiressl') === '1' || parameters.get('sslnegotiation') === 'direct') return 'require';
    return ssl === '0' || ssl === 'false' ? 'disable' : 'prefer';
  }
  // Anyone can get a certificate from a public authority, so only the name in it proves something.
  if (trustsSystem && mode !== 'verify-full') throw invalid('sslrootcert=system needs sslmode=verify-full');
  return choice('sslmode', mode, SSL_MODES);
}

/** Each would make libpq connect elsewhere, or more safely, and so may not be passed over. */
function refuseUnsupported(parameters: ReadonlyMap<string, string>): void {
  const name = ['service', 'requirepeer', 'sslcrldir'].find((each) => parameters.has(each));
  if (name) throw invalid(`${name} is not supported`);
  if (parameters.get('gssencmode') === 'require') throw invalid('gssencmode=require is not supported');
}

export function parseUrl(url: string, environment: NodeJS.ProcessEnv = process.env): ConnectionUrl {
  const parameters = parametersOf(url);
  const keepsDriverRules = parameters.get('uselibpqcompat') === 'false';
  for (const [name, variable] of Object.entries(VARIABLES)) {
    const value = environment[variable];
    const isOverridden = name === 'sslmode' ? parameters.has('ssl') : keepsDriverRules;
    if (value && !parameters.has(name) && !isOverridden) parameters.set(name, value);
  }
  if (!keepsDriverRules) refuseUnsupported(parameters);
  const pick = <T extends string>(name: string, otherwise: T, choices: readonly T[]): T =>
    choice(name, parameters.get(name) ?? otherwise, choices);
  return {
    parameters,
    endpoints: endpointsOf(parameters),
    sslMode: sslModeOf(parameters),
    channelBinding: pick('channel_binding', keepsDriverRules ? 'disable' : 'prefer', ['disable', 'prefer', 'require']),
    sessionKind: pick('target_session_attrs', 'any', SESSION_KINDS),
    shufflesEndpoints: pick('load_balance_hosts', 'disable', ['disable', 'random']) === 'random',
  };
}
