import { existsSync, mkdtempSync } from 'node:fs';
import { tmpdir, userInfo } from 'node:os';
import { join } from 'node:path';
import { createConnection } from 'mysql2/promise';
import { installFromDebian, runProgram } from './clients';
import { condaPrefix } from './conda';
import { type Daemon, launch } from './daemon';
import { freePort } from './ports';

export const mysqlProducts = ['MySQL', 'MariaDB'] as const;
export type MysqlProduct = (typeof mysqlProducts)[number];

export interface TestMysql {
  /** The URL of a new, empty database. */
  createDatabase(name?: string): Promise<string>;
  kill(): void;
  /** Sends SIGKILL to the server, and starts it again on its files. */
  restart(): Promise<void>;
  stop(): Promise<void>;
}

/** Runs statements through the native driver, and gives the rows of the last, with every value as text. */
export async function queryMysql(url: string, sql: string, values?: unknown[]): Promise<unknown[][]> {
  const typeCast = (field: { string(encoding: string): string | null }) => field.string('utf8');
  const connection = await createConnection({ uri: url, multipleStatements: true, rowsAsArray: true, typeCast });
  try {
    const [rows, fields] = await connection.query(sql, values);
    const isScript = Array.isArray(fields) && fields.some((each) => each === undefined || Array.isArray(each));
    const last = isScript ? (rows as unknown[]).at(-1) : rows;
    return Array.isArray(last) ? last : [];
  } finally {
    await connection.end();
  }
}

/** Fills a data folder, and gives the server's program. Debian's package of the bare server starts no service. */
async function initialize(product: MysqlProduct, flags: readonly string[]): Promise<string> {
  if (product === 'MySQL') {
    const program = join(condaPrefix('mysql-server=8.4'), 'bin/mysqld');
    await runProgram(program, [...flags, '--initialize-insecure']);
    return program;
  }
  if (!existsSync('/usr/sbin/mariadbd')) await installFromDebian('mariadb-server-core');
  if (!existsSync('/usr/bin/my_print_defaults')) await installFromDebian('mariadb-client-core');
  await runProgram('mariadb-install-db', [...flags, '--auth-root-authentication-method=normal', '--skip-test-db']);
  return '/usr/sbin/mariadbd';
}

/** conda-forge's MySQL or Debian's MariaDB, on loopback. */
export async function startMysql(product: MysqlProduct = 'MySQL', more: readonly string[] = []): Promise<TestMysql> {
  const [port, folder] = [await freePort(), mkdtempSync(join(tmpdir(), 'trivium-mysql-'))];
  const files = ['--no-defaults', `--datadir=${folder}/data`, `--user=${userInfo().username}`];
  const program = await initialize(product, files);
  const flags = [
    ...[...files, '--bind-address=127.0.0.1', `--port=${port}`, `--socket=${folder}/socket`],
    ...['--skip-log-bin', '--performance-schema=off', '--loose-mysqlx=off', '--innodb-flush-log-at-trx-commit=2'],
    ...more,
  ];
  const url = `mysql://root@127.0.0.1:${port}`;
  let server: Daemon;
  async function start() {
    server = launch(folder, program, flags);
    await server.until(() => queryMysql(url, 'SELECT 1'));
  }
  await start();
  let databases = 0;
  return {
    async createDatabase(name = `test_${++databases}`) {
      await queryMysql(url, `CREATE DATABASE ${name} CHARACTER SET utf8mb4`);
      return `${url}/${name}`;
    },
    kill: () => void server.kill('keep'),
    async restart() {
      await server.kill('keep');
      await start();
    },
    stop: async () => void (await server.kill()),
  };
}
