import { defaultLimits, type Limits } from '@trivium/contracts';
import {
  asAddresses,
  asBytes,
  asCount,
  asMillis,
  asName,
  asPath,
  asPem,
  asPort,
  asSwitch,
  asText,
  asUrl,
  oneOf,
  type Parser,
  type Setting,
  unless,
} from './setting';

function define<T>(flag: string, parse: Parser<T>, help: string, more: Partial<Setting<T>> = {}): Setting<T> {
  const [name = flag, value] = flag.split(' ');
  return { name, value, help, parse, ...more };
}

const secret = { isSecret: true };

const host = define('host address', asName, 'the address to listen on', { default: '127.0.0.1' });
const port = define('port number', asPort, 'the port for Prism; 0 picks a free one', { default: '20590' });

export const configFile = define('config file', asPath, 'a JSON or YAML file of settings');

export const filesRoot = define(
  'files-root folder',
  asPath,
  'the folder that holds every "files" source, and the files of COPY',
  {
    default: '.',
  },
);

const memoryBytes = define(
  'memory-bytes size',
  asBytes,
  "the memory of each process (default: from the container's limit, or the machine's memory)",
);

export const tls = {
  certificate: define('tls-cert file', asPem, 'a PEM certificate chain; turns TLS on for every port'),
  key: define('tls-key file', asPem, 'its private key'),
};

function limit(key: keyof Limits, flag: string, parse: Parser<number>, help: string): Setting<number> {
  return define(flag, parse, help, { default: String(defaultLimits[key]) });
}

export const limits: Readonly<Record<keyof Limits, Setting<number>>> = {
  messageBytes: limit('messageBytes', 'message-bytes size', asBytes, 'the largest request'),
  statementLength: limit('statementLength', 'statement-length characters', asCount, 'the longest statement'),
  nestingDepth: limit('nestingDepth', 'nesting-depth levels', asCount, 'the deepest statement or parameter'),
  connections: limit('connections', 'connections count', asCount, 'the most connections at once'),
  openCursors: limit('openCursors', 'open-cursors count', asCount, 'the most open results on one connection'),
  statementMillis: limit('statementMillis', 'statement-millis time', asMillis, 'the longest that a statement runs'),
  idleTransactionMillis: limit(
    'idleTransactionMillis',
    'idle-transaction-millis time',
    asMillis,
    'the longest that a transaction stays idle',
  ),
  queryMemoryBytes: limit('queryMemoryBytes', 'query-memory-bytes size', asBytes, "one query's share of the memory"),
};

/** For `start` and `gateway`. */
export const server = {
  host,
  port,
  httpPort: define('http-port number', asPort, 'the port for the console, health, metrics and Avatica', {
    default: '20591',
  }),
  consoleHosts: define('console-hosts names', asName, 'host names of the console besides localhost, as a,b,...'),
  grpcPort: define('grpc-port number', unless('off', asPort), 'the port for the gRPC form of Prism', {
    default: 'off',
  }),
  pgPort: define(
    'pg-port number',
    unless('off', asPort),
    'the port for PostgreSQL clients, or "off" (default: for start 20592, if it is free; for gateway off)',
  ),
  socket: define(
    'socket path',
    unless('none', asPath),
    'the Unix socket for Prism, or "none" (default: ~/.polypheny/polypheny-prism.sock, if it is free)',
  ),
  dataDir: define('data-dir folder', asPath, 'the folder for data and temporary files', { default: '.trivium' }),
  storePoolSize: define('store-pool-size count', asCount, "each adapter's most connections to the default store", {
    default: '64',
  }),
  sqlDialect: define('sql-dialect name', oneOf('polypheny', 'postgres'), 'the SQL dialect that connections start in', {
    default: 'polypheny',
  }),
  mergeEngine: define('merge-engine source', asName, 'the source that runs large merges'),
  mergeEngineBytes: define('merge-engine-bytes size', asBytes, 'the estimated size above which a merge goes there', {
    default: '8GiB',
  }),
  mergeTicketMillis: define('merge-ticket-millis time', asMillis, 'how long a merge engine has to start each read', {
    default: '600000',
  }),
  adminPassword: define('admin-password text', asText, 'given to the user pa while that has no password', secret),
  legacyFrameBytes: define('legacy-frame-bytes size', asBytes, 'the largest frame for clients of API 1.x', {
    default: '32000',
  }),
  idleConnectionMillis: define(
    'idle-connection-millis time',
    asMillis,
    'when an Avatica, gRPC or console connection expires',
    {
      default: '10min',
    },
  ),
  slowQueryMillis: define('slow-query-millis time', asMillis, 'log each statement that takes this long', {
    default: '10000',
  }),
  adapters: define('adapters list', asAddresses, 'adapters that run elsewhere, as type=host:port,...'),
  adapterToken: define('adapter-token text', asName, 'the token of those adapters', secret),
  adapterTls: define('adapter-tls', asSwitch, 'reach those adapters over TLS'),
  adapterAuthority: define('adapter-ca file', asPem, 'the PEM authority of their certificates; turns TLS on'),
  secretsDir: define('secrets-dir folder', asPath, "the folder of the files that sources' options name with SECRET"),
  auditStatements: define('audit-statements', asSwitch, 'record every statement in system.history'),
  historyDays: define('history-days count', asCount, 'how long system.history keeps an entry', { default: '30' }),
  memoryBytes,
  demo: define('demo', asSwitch, 'load the demo data, once, and print queries to try'),
};

/** For `gateway`, which has no embedded store. */
export const standalone = {
  filesRoot: define('files-root folder', asPath, 'the folder that COPY reads and writes in'),
  catalogUrl: define('catalog-url url', asUrl, 'the PostgreSQL database of the catalog', secret),
  storeUrl: define('store-url url', asUrl, 'the PostgreSQL database of the default store', secret),
  secretKey: define('secret-key text', asName, 'encrypts the options of sources in the catalog', secret),
  demoPostgres: define('demo-postgres-url url', asUrl, 'the PostgreSQL database for the demo', secret),
  demoMongodb: define('demo-mongodb-url url', asUrl, 'the MongoDB database for the demo', secret),
  demoNeo4j: define('demo-neo4j-url url', asUrl, 'the Neo4j server for the demo, as bolt://user:password@host', secret),
};

/** For `rotate-key`. Without a catalog's URL it works on the data folder. */
export const rotation = {
  dataDir: server.dataDir,
  catalogUrl: standalone.catalogUrl,
  secretKey: standalone.secretKey,
  newSecretKey: define('new-secret-key text', asName, 'the key to change to, with --catalog-url', secret),
};

export const adapter = {
  host,
  port: { ...port, help: 'the port to listen on; 0 picks a free one', default: '50051' },
  socket: { ...server.socket, help: 'a Unix socket to listen on, in place of a port' },
  token: define('token text', asName, 'what clients must send as "authorization: Bearer"', secret),
  noToken: define('no-token', asSwitch, 'serve anyone who can reach the address'),
  filesRoot,
  memoryBytes,
};

/** For `adapter check`. */
export const check = {
  type: define('type name', asName, 'the type of source (default: whichever the adapter serves)'),
  token: { ...adapter.token, help: "the adapter's token" },
  tls: define('tls', asSwitch, 'connect over TLS'),
  authority: define('tls-ca file', asPem, "the PEM authority of the adapter's certificate; turns TLS on"),
  writable: define('writable table', asName, 'test writes too, by deleting and restoring one row of this table'),
};

/** For the commands that connect to a gateway. */
export const client = {
  host: { ...host, help: 'the address of the gateway' },
  port: { ...port, help: 'its port for Prism' },
  socket: { ...server.socket, help: 'its Unix socket, in place of a port' },
  user: define('user name', asName, 'the user to log in as (default: pa)', { short: 'u' }),
  password: define('password text', asText, "the user's password", secret),
  tls: define('tls', asSwitch, 'connect over TLS'),
  authority: define('tls-ca file', asPem, "the PEM authority of the gateway's certificate; turns TLS on"),
  language: define('language name', oneOf('sql', 'mongo', 'cypher'), 'sql, mongo or cypher', {
    short: 'l',
    default: 'sql',
  }),
  namespace: define('namespace name', asName, 'where unqualified names resolve (default: public)', { short: 'n' }),
  format: define('format name', oneOf('table', 'json', 'csv', 'parquet'), 'table, json, csv or parquet', {
    default: 'table',
  }),
};

export const settingsIn = (...groups: Readonly<Record<string, Setting>>[]): Setting[] =>
  groups.flatMap((group) => Object.values(group));

/** One file can configure every command, so each accepts the keys of all. */
export const everySetting = settingsIn(
  { configFile },
  tls,
  limits,
  server,
  standalone,
  rotation,
  adapter,
  check,
  client,
);
