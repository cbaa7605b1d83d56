import { appendFileSync, cpSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { queryPostgres } from '../support/postgres';
import { plain, spawnCli, startTrivium, Trivium } from '../support/trivium';

let trivium: Trivium;
let backup: string;

async function cli(...args: string[]) {
  const command = spawnCli(args);
  return { code: await command.exited, output: command.output() };
}

beforeAll(async () => {
  trivium = await startTrivium();
  backup = join(trivium.folder, 'backup');
  const url = await trivium.databaseUrl('bank');
  await queryPostgres(url, 'CREATE TABLE debits (n int PRIMARY KEY)');
  await trivium.client.batch([
    `CREATE SOURCE bank TYPE 'postgres' OPTIONS (url '${url}')`,
    'CREATE TABLE credits (n INT PRIMARY KEY)',
    "CREATE USER ann PASSWORD 'hers'",
    'GRANT SELECT ON NAMESPACE bank TO ann',
  ]);
});
afterAll(() => trivium.stop());

test('a backup taken during two-store commits restores into an empty folder with each whole', async ({
  onTestFinished,
}) => {
  const writer = await trivium.connect({ autoCommit: false });
  let committed = 0;
  let isDone = false;
  const writing = (async () => {
    for (; !isDone; committed++) {
      await writer.sql(`INSERT INTO bank.debits VALUES (${committed}); INSERT INTO credits VALUES (${committed})`);
      await writer.commit();
    }
  })();
  await expect.poll(() => committed, { timeout: 20_000 }).toBeGreaterThan(5);
  const before = committed;
  expect(await cli('backup', '--data-dir', trivium.dataDir, backup)).toMatchObject({ code: 0 });
  isDone = true;
  await writing;
  expect(committed).toBeGreaterThan(before);

  const restored = new Trivium({});
  expect(await cli('restore', '--data-dir', restored.dataDir, backup)).toMatchObject({ code: 0 });
  await restored.start();
  onTestFinished(() => restored.stop());
  // The original is still running, and the copy must not be reading its sources.
  await trivium.client.sql('DELETE FROM bank.debits');
  const rows = async (text: string) => plain(await restored.client.sql(text)) as number[][];
  await expect.poll(() => rows('SELECT id FROM system.transactions'), { timeout: 30_000 }).toEqual([]);
  const credits = await rows('SELECT n FROM credits ORDER BY n');
  expect(credits.length).toBeGreaterThanOrEqual(before);
  expect(credits).toEqual(credits.map((_, n) => [n]));
  const ann = await restored.connect({ user: 'ann', password: 'hers' });
  expect(plain(await ann.sql('SELECT n FROM bank.debits ORDER BY n'))).toEqual(credits);
});

test('nothing is overwritten, and a damaged backup restores nothing', async () => {
  const refusal = (pattern: RegExp) => ({ code: 1, output: expect.stringMatching(pattern) });
  expect(await cli('backup', '--data-dir', trivium.dataDir, backup)).toEqual(refusal(/not empty/));
  expect(await cli('restore', '--data-dir', trivium.dataDir, backup)).toEqual(refusal(/not empty/));
  const [damaged, target] = [join(trivium.folder, 'damaged'), join(trivium.folder, 'target')];
  expect(await cli('backup', '--data-dir', target, damaged)).toEqual(refusal(/not the data folder/));
  cpSync(backup, damaged, { recursive: true });
  appendFileSync(join(damaged, 'postgres', 'global', 'pg_control'), 'x');
  expect(await cli('restore', '--data-dir', target, damaged)).toEqual(refusal(/pg_control has changed/));
  expect(readdirSync(target)).toEqual([]);
});

test('the embedded PostgreSQL is started again when it dies', async () => {
  await trivium.client.sql('INSERT INTO credits VALUES (-1)');
  const pid = Number.parseInt(readFileSync(join(trivium.dataDir, 'postgres', 'postmaster.pid'), 'utf8'), 10);
  process.kill(pid, 'SIGKILL');
  await trivium.process.waitFor(/is being restarted/);
  const attempt = (text: string) =>
    expect.poll(() => trivium.client.sql(text).then(plain, String), { timeout: 60_000 });
  await attempt('CREATE NAMESPACE IF NOT EXISTS afterwards').toBe(1);
  await attempt('SELECT n FROM credits WHERE n < 0').toEqual([[-1]]);
});

test('a data folder that is not running can be backed up too', async () => {
  expect(await trivium.process.stop()).toBe(0);
  expect(await cli('backup', '--data-dir', trivium.dataDir, `${backup}2`)).toMatchObject({ code: 0 });
  expect(readdirSync(`${backup}2`).sort()).toEqual(['postgres', 'postgres.json', 'secret.key', 'trivium-backup.json']);
});
