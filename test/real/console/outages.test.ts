import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, onTestFinished } from 'vitest';
import { consoleTest, eventually, PHONE } from '../../support/console';
import { freePort } from '../../support/ports';
import { queryPostgres, startPrivatePostgres } from '../../support/postgres';
import { plain, startTrivium } from '../../support/trivium';

let trivium, remote, remoteUrl;
const filesRoot = mkdtempSync(join(tmpdir(), 'trivium-console-'));
const secretsDir = mkdtempSync(join(tmpdir(), 'trivium-console-'));
const test = consoleTest(() => trivium);
const sql = (text) => trivium.client.sql(text);
const sourceNames = async () => plain(await sql('SELECT name FROM system.sources')).flat();

beforeAll(async () => {
  // The browser keeps text for each port. A result is released after a tenth of a connection's idle time.
  const args = [
    '--http-port',
    String(await freePort()),
    '--files-root',
    filesRoot,
    '--secrets-dir',
    secretsDir,
    '--idle-connection-millis',
    '30000',
  ];
  [trivium, remote] = await Promise.all([startTrivium({ args }), startPrivatePostgres()]);
  remoteUrl = await remote.createDatabase();
  await queryPostgres(remoteUrl, 'CREATE SCHEMA sales; CREATE TABLE sales.deals (n integer)');
  await sql(`CREATE SOURCE crm TYPE 'postgres' OPTIONS (url '${remoteUrl}');
    CREATE USER ann PASSWORD 'a'; GRANT SELECT ON NAMESPACE crm_sales TO ann; CREATE USER bob PASSWORD 'b'`);
});
afterAll(async () => {
  await trivium?.stop();
  await remote?.stop();
  for (const folder of [filesRoot, secretsDir]) rmSync(folder, { recursive: true });
});

describe('the tree', () => {
  test('shows a new table at Refresh, the system tables, and why a table cannot be described', async ({ tab }) => {
    await tab.button('Show deals').waitFor();
    await queryPostgres(remoteUrl, 'CREATE TABLE sales.leads (n integer)');
    writeFileSync(join(filesRoot, 'broken.parquet'), 'not Parquet');
    await sql("CREATE SOURCE docs TYPE 'files' OPTIONS (path '.')");
    await tab.press('Refresh');
    await tab.button('Show leads').waitFor();
    await tab.region('docs').getByText('broken').click();
    expect(await tab.region('docs').locator('.leaf.bad').textContent()).toMatch(/parquet/i);

    await tab.region('system').locator('summary').click();
    await tab.finish(() => tab.press('Show sources'));
    expect(await tab.cells()).toContain('crm');
  });

  test('tells a user without grants what to do, and offers no administration', async ({ visit }) => {
    const tab = await visit();
    await tab.logIn('bob', 'b');
    await tab.page.getByText('Ask an administrator for a grant').waitFor();
    expect(await tab.button('Add source').count()).toBe(0);
    await tab.choose('Activity');
    const pages = tab.page.getByRole('radiogroup', { name: 'Page' }).locator('label');
    await eventually(() => pages.allTextContents()).toEqual(['Running statements', 'Materialized views']);
  });

  test('on a phone shows Show, and the state of a source with a long name', async ({ visit }) => {
    const name = 'a_source_with_a_name_that_is_much_longer_than_the_screen_is';
    await sql(`CREATE SOURCE ${name} TYPE 'files' OPTIONS (path '.')`);
    const tab = await visit(PHONE);
    await tab.logIn();
    await tab.choose('Browse');
    const { x, width } = await tab.region(name).locator('.health').boundingBox();
    expect(x + width).toBeLessThanOrEqual(PHONE.viewport.width);
    expect(await tab.button('Show deals').evaluate((button) => getComputedStyle(button).opacity)).toBe('1');
    await tab.finish(() => tab.button('Show deals').tap());
    expect(await tab.status()).toMatch(/^0 rows/);
  });
});

test('the source form trims what is pasted, takes back its verdict, and fits the type', async ({ tab }) => {
  const verdict = () => tab.dialog.getByRole('status', { includeHidden: true }).textContent();
  await tab.press('Add source');
  for (const type of ['mongodb', 'mysql', 'trino']) {
    await tab.fill({ type });
    expect(await tab.dialog.getByLabel('password').getAttribute('type')).toBe('password');
  }
  await tab.fill({ type: 'files' });
  await tab.dialog.getByText(`The files root is ${filesRoot}`).waitFor();

  const url = await trivium.databaseUrl('extra');
  await tab.fill({ name: ' extra ', type: 'postgres', url: ` ${url}\t` });
  await tab.press('Test');
  await eventually(verdict).toBe('The source answers.');
  await tab.fill({ url: 'nonsense' });
  await eventually(verdict).toBe('');
  await tab.press('Test');
  await eventually(verdict).toContain('"url"');
  await tab.fill({ url: `${url} ` });
  await tab.press('Add');
  await tab.run("CREATE TABLE fresh AS SELECT 'new' AS word", 'SQL', 'extra');
  await tab.finish(() => tab.press('Show fresh'));
  expect(await tab.cells()).toEqual(['new']);
});

test('the source form takes a secret for the password, and makes a source read-only', async ({ tab }) => {
  const url = new URL(await trivium.databaseUrl('guarded'));
  writeFileSync(join(secretsDir, 'guarded'), decodeURIComponent(url.password));
  url.password = '';
  await tab.press('Add source');
  await tab.fill({ name: 'guarded', url: url.href, 'or its secret': 'guarded', access: 'read only' });
  await tab.press('Test');
  await tab.dialog.getByText('The source answers.').waitFor();
  await tab.press('Add');
  await tab.run('CREATE TABLE t (n INTEGER)', 'SQL', 'guarded');
  expect(await tab.alert()).toContain('The source is read-only');
});

test('a hung source holds up no other, stays in the tree of a restricted user, and Close cancels the wait for it', async ({
  tab,
  visit,
}) => {
  const running = async () => plain(await sql('SELECT count(*) - 1 FROM system.queries'))[0][0];
  await tab.region('crm').getByText('deals').click();
  const resume = remote.hang();
  onTestFinished(resume);
  await sql('CREATE TABLE meanwhile (n INTEGER)');
  await tab.press('Refresh');
  await tab.finish(() => tab.press('Show meanwhile'));

  const restricted = await visit();
  await restricted.logIn('ann', 'a');
  await eventually(() => restricted.stateOf('crm')).toBe('down');
  expect(await restricted.region('crm').textContent()).toContain('crm_sales');
  expect(await restricted.page.getByLabel('Namespace').inputValue()).toBe('crm_sales');
  await eventually(() => tab.stateOf('crm')).toBe('down');
  expect(await tab.stateOf('store')).toBe('up');

  await tab.press('Add source');
  await tab.fill({ name: 'late', url: remoteUrl });
  await tab.press('Add');
  await eventually(running).toBe(1);
  await tab.press('Close');
  await eventually(running).toBe(0);
  resume();
  await tab.press('Refresh');
  await eventually(() => tab.stateOf('crm')).toBe('up');
  expect(await sourceNames()).not.toContain('late');
});

test('an idle result lets go of its lock, without harm to the transaction, and can be run again', async ({ tab }) => {
  const locks = async () =>
    (await queryPostgres(remoteUrl, "SELECT 1 FROM pg_locks WHERE relation = 'wide'::regclass")).length;
  await queryPostgres(
    remoteUrl,
    "CREATE VIEW wide AS SELECT generate_series(1, 100000000) AS n, repeat('x', 100) AS pad",
  );
  await tab.run('BEGIN; INSERT INTO meanwhile VALUES (1); SELECT * FROM crm.wide');
  await tab.button('Run again').waitFor();
  await eventually(locks).toBe(0);
  await tab.finish(() => tab.press('Run again'));
  expect(await tab.status()).toBe('The first 2,000 rows');
  await tab.finish(() => tab.press('Commit'));
  expect(plain(await sql('SELECT n FROM meanwhile'))).toEqual([[1]]);
});

test('while the gateway is stopped no source is green, and after its restart the text is still there', async ({
  tab,
}) => {
  await tab.run('BEGIN');
  await tab.write('SELECT 1 -- not yet run');
  await trivium.process.stop();
  await tab.region('Gateway').waitFor();
  expect(new Set(await tab.page.locator('.health').allTextContents())).toEqual(new Set(['unknown']));
  await trivium.restart();
  expect(await tab.alert()).toContain('Its open transaction was rolled back');
  await tab.logIn();
  expect(await tab.text()).toBe('SELECT 1 -- not yet run');
});
