import { execFileSync } from 'node:child_process';
import { createReadStream, existsSync, mkdirSync, readFileSync, renameSync, rmSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import pg from 'pg';
import { from as copyFrom } from 'pg-copy-streams';
import { corpusPath } from './corpora';

const GENERATOR = 'tpchgen-cli==4.0.0';
const CACHE = join(homedir(), '.cache', 'trivium', 'tpch');

/** In an order that their foreign keys allow. */
export const TPCH_TABLES = [
  'region',
  'nation',
  'part',
  'supplier',
  'partsupp',
  'customer',
  'orders',
  'lineitem',
] as const;
export type TpchTable = (typeof TPCH_TABLES)[number];

export const TPCH_QUERIES = Array.from({ length: 22 }, (_, index) => `q${String(index + 1).padStart(2, '0')}`);

/** A cached folder, which appears only once it is complete. */
function cached(name: string, fill: (folder: string) => void): string {
  const folder = join(CACHE, name);
  if (existsSync(folder)) return folder;
  const draft = `${folder}.${process.pid}`;
  mkdirSync(draft, { recursive: true });
  fill(draft);
  if (existsSync(folder)) rmSync(draft, { recursive: true });
  else renameSync(draft, folder);
  return folder;
}

/** The folder of `<table>.csv` files, each with a header, for a scale factor. */
export function tpchData(scale: number): string {
  const tool = cached('generator', (folder) =>
    execFileSync('python3', [
      '-m',
      'pip',
      'install',
      '-q',
      '--no-deps',
      '--only-binary=:all:',
      '-t',
      folder,
      GENERATOR,
    ]),
  );
  return cached(`sf${scale}`, (folder) =>
    execFileSync(join(tool, 'bin', 'tpchgen-cli'), ['csv', '--scale-factor', String(scale), '--output-dir', folder], {
      stdio: 'pipe',
    }),
  );
}

const statementsIn = (path: string): string[] =>
  readFileSync(path, 'utf8')
    .replace(/^--.*/gm, '')
    .split(';')
    .map((statement) => statement.trim())
    .filter(Boolean);

/** The last statement is the query. Any before it make the views that it reads. */
export const tpchStatements = (query: string): string[] => statementsIn(corpusPath('tpch', 'queries', `${query}.sql`));

/** The query as one statement, with its view, if it has one, in a WITH. */
export function tpchQuery(query: string): string {
  const statements = tpchStatements(query);
  const view = statements.at(-2)?.replace(/^create (?:or replace )?view (.*?) as\b([^]*)/is, 'WITH $1 AS ($2) ');
  return (view ?? '') + statements.at(-1);
}

/** The rows of the answer at scale factor 0.01, as text. */
export const tpchAnswer = (query: string): string[][] =>
  readFileSync(corpusPath('tpch', 'answers', 'sf0.01', `${query}.result`), 'utf8')
    .split('\n')
    .filter((line) => line !== '' && !line.startsWith('--'))
    .map((line) => line.replace(/\|$/, '').split('|'));

/** Its CREATE TABLE, without the foreign keys. */
export const tpchDefinition = (table: TpchTable): string =>
  statementsIn(corpusPath('tpch', 'schema.sql'))
    .find((statement) => statement.startsWith(`CREATE TABLE ${table} `))!
    .replace(/,\s*FOREIGN KEY \([^)]*\)\s*REFERENCES \w+ \([^)]*\)/g, '');

/** Creates, fills and analyses tables in a PostgreSQL database. They get primary keys and no other index. */
export async function loadTpch(url: string, scale: number, tables: readonly TpchTable[] = TPCH_TABLES): Promise<void> {
  const folder = tpchData(scale);
  const client = new pg.Client(url);
  await client.connect();
  try {
    for (const table of tables) {
      await client.query(tpchDefinition(table));
      await pipeline(
        createReadStream(join(folder, `${table}.csv`)),
        client.query(copyFrom(`COPY ${table} FROM STDIN (FORMAT csv, HEADER)`)),
      );
    }
    await client.query('VACUUM ANALYZE');
  } finally {
    await client.end();
  }
}
