import { isIP } from 'node:net';
import { readOptions } from '@trivium/adapter-sdk';
import type { SourceOptions } from '@trivium/algebra';
import { TriviumError } from '@trivium/errors';
import { type PoolLimits, poolOptions } from '@trivium/sql-source';
import { z } from 'zod';

const SSL_MODES = ['DISABLED', 'PREFERRED', 'REQUIRED', 'VERIFY_CA', 'VERIFY_IDENTITY'] as const;

/** Named as MySQL's own clients name them. */
const urlParameters = {
  'ssl-mode': z.string().toUpperCase().pipe(z.enum(SSL_MODES)).optional(),
  'ssl-ca': z.string().optional(),
  'ssl-cert': z.string().optional(),
  'ssl-key': z.string().optional(),
  'get-server-public-key': z.stringbool().default(false),
  socket: z.string().optional(),
};

const shape = {
  url: z.string().regex(/^(mysql|mariadb):\/\//, 'must start with mysql://'),
  tinyint1: z.enum(['boolean', 'integer']).default('boolean'),
  ...poolOptions,
};

export interface MysqlOptions extends PoolLimits {
  readonly host: string;
  readonly port: number;
  readonly socket: string | undefined;
  readonly user: string;
  readonly password: string;
  readonly database: string | undefined;
  readonly sslMode: (typeof SSL_MODES)[number];
  /** Paths of files. */
  readonly ssl: { readonly ca?: string; readonly cert?: string; readonly key?: string };
  /** Without TLS, MySQL's usual login needs the server's key, which could then be anybody's. */
  readonly asksForKey: boolean;
  readonly tinyint1: 'boolean' | 'integer';
  readonly connectMillis: number;
  readonly lockMillis: number;
}

function partsOf(text: string): { url: URL; user: string; password: string; database: string } {
  try {
    const url = new URL(text);
    const [user = '', password = '', database = ''] = [url.username, url.password, url.pathname.slice(1)].map(
      decodeURIComponent,
    );
    return { url, user, password, database };
  } catch {
    throw new TriviumError('INVALID_CONFIGURATION', 'The option "url" of a mysql source is not a URL.', {
      hint: 'Percent-encode any of : / ? # @ % in the password, or give it as the option password.',
    });
  }
}

export function parseOptions(given: SourceOptions): MysqlOptions {
  const options = readOptions('mysql', shape, given);
  const { url, user, password, database } = partsOf(options.url);
  const parameters = readOptions('mysql', urlParameters, Object.fromEntries(url.searchParams));
  const host = url.hostname.replace(/^\[(.*)]$/, '$1') || 'localhost';
  // For an address, the driver would take any certificate that names localhost.
  if (parameters['ssl-mode'] === 'VERIFY_IDENTITY' && isIP(host))
    throw new TriviumError(
      'INVALID_CONFIGURATION',
      'With ssl-mode=VERIFY_IDENTITY the URL must name the host, not its address.',
    );
  return {
    host,
    port: Number(url.port || 3306),
    socket: parameters.socket,
    user: options.user ?? user,
    password: options.password ?? password,
    database: database || undefined,
    sslMode: parameters['ssl-mode'] ?? (parameters['ssl-ca'] === undefined ? 'PREFERRED' : 'VERIFY_CA'),
    ssl: { ca: parameters['ssl-ca'], cert: parameters['ssl-cert'], key: parameters['ssl-key'] },
    asksForKey: parameters['get-server-public-key'],
    tinyint1: options.tinyint1,
    size: options.pool_size,
    waitMillis: options.pool_timeout,
    connectMillis: options.connect_timeout,
    lockMillis: options.lock_timeout,
  };
}
