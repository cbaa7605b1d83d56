import { readFileSync } from 'node:fs';
import { hasCode } from '@trivium/errors';
import type { Driver } from '@trivium/sql-source';
import { type Connection as Link, createConnection, type SslOptions } from 'mysql2';
import { fromDriver, rethrow } from '../errors';
import type { MysqlOptions } from '../options';
import { Connection } from './connection';
import { readTraits, sessionSetup } from './session';

const TOO_MANY_CONNECTIONS = ['1040', '1203', '1226'];

/** Read for each login, so that a renewed certificate is picked up. */
function sslOptions({ sslMode, ssl }: MysqlOptions): SslOptions {
  const read = (path: string | undefined): Buffer | undefined => (path === undefined ? undefined : readFileSync(path));
  return {
    ca: read(ssl.ca),
    cert: read(ssl.cert),
    key: read(ssl.key),
    rejectUnauthorized: sslMode === 'VERIFY_CA' || sslMode === 'VERIFY_IDENTITY',
    verifyIdentity: sslMode === 'VERIFY_IDENTITY',
  };
}

function open(options: MysqlOptions, withTls: boolean): Promise<Link> {
  const { host, port, socket: socketPath, user, password, database, connectMillis } = options;
  return new Promise((resolve, reject) => {
    const link = createConnection({
      ...{ host, port, socketPath, user, password, database },
      connectTimeout: connectMillis,
      ssl: withTls ? sslOptions(options) : undefined,
      allowPublicKeyRetrieval: options.asksForKey,
      charset: 'utf8mb4',
      // With this flag a server could ask for any file of ours.
      flags: ['-LOCAL_FILES'],
      disableEval: true,
    });
    link.on('error', reject).connect((error) => (error ? reject(error) : resolve(link)));
  });
}

const offersNoTls = (error: unknown): boolean =>
  error instanceof Error && 'code' in error && error.code === 'HANDSHAKE_NO_SSL_SUPPORT';

async function logIn(options: MysqlOptions): Promise<Link> {
  const { sslMode, socket } = options;
  try {
    return await open(options, sslMode !== 'DISABLED' && socket === undefined).catch((error: unknown) => {
      if (sslMode === 'PREFERRED' && offersNoTls(error)) return open(options, false);
      throw error;
    });
  } catch (error) {
    throw fromDriver(error);
  }
}

/** A statement is stopped from another connection. */
async function kill(options: MysqlOptions, { threadId }: Link): Promise<void> {
  const other = await logIn(options);
  await new Promise((resolve) => other.query(`KILL QUERY ${threadId}`, resolve));
  other.end();
}

async function connect(options: MysqlOptions): Promise<Connection> {
  const link = await logIn(options);
  const connection = new Connection(link, () => kill(options, link));
  try {
    await connection.control(...sessionSetup(await readTraits(connection), options.lockMillis));
    return connection;
  } catch (error) {
    connection.close();
    throw error;
  }
}

export const mysqlDriver = (options: MysqlOptions): Driver<Connection> => ({
  product: 'MySQL',
  server: options.socket ?? `${options.host}:${options.port}`,
  connect: () => connect(options).catch(rethrow),
  isServerFull: (error) =>
    hasCode(error, 'SOURCE_UNAVAILABLE') && TOO_MANY_CONNECTIONS.includes(error.context.details?.number ?? ''),
});
