import { readFileSync } from 'node:fs';
import { parse } from 'csv-parse/sync';
import { chromium } from 'playwright-core';
import { afterAll, afterEach, beforeAll, expect, it } from 'vitest';
import { chromiumPath } from '../support/clients';
import { plain, startTrivium } from '../support/trivium';

let trivium, browser, page;
/** Uncaught errors, breaches of the content security policy, dialogs, and requests that leave the gateway. */
const incidents = [];

const eventually = (read) => expect.poll(read, { timeout: 30_000 });
const press = (name) => page.getByRole('button', { name, exact: true }).click();
const choose = (name) => page.getByRole('radio', { name, exact: true }).click();
const editor = () => page.getByRole('textbox', { name: 'Statement' });
const status = () => page.getByRole('status').first().textContent();
const cells = () => page.getByRole('cell').allTextContents();

async function write(text, language = 'SQL', namespace = 'public') {
  await choose(language);
  await page.getByLabel('Namespace').selectOption(namespace);
  await editor().press('ControlOrMeta+a');
  // Typing over coloured text would make Chromium try an inline style of its own, which the policy stops and reports.
  await page.keyboard.press('Delete');
  await page.keyboard.insertText(text);
}

async function run(...args) {
  await write(...args);
  await page.keyboard.press('ControlOrMeta+Enter');
}

async function exported(format) {
  const [download] = await Promise.all([page.waitForEvent('download'), press(`Export ${format}`)]);
  return readFileSync(await download.path(), 'utf8');
}

beforeAll(async () => {
  trivium = await startTrivium({ args: ['--demo', '--admin-password', 'sesame'], login: { password: 'sesame' } });
  browser = await chromium.launch({ executablePath: await chromiumPath() });
  page = await browser.newPage();
  const origin = `http://127.0.0.1:${trivium.httpPort}`;
  page.on('pageerror', (error) => incidents.push(error));
  page.on('dialog', (dialog) => incidents.push(dialog.message()));
  page.on('console', (line) => /Content Security Policy/i.test(line.text()) && incidents.push(line.text()));
  page.on('request', (request) => new URL(request.url()).origin !== origin && incidents.push(request.url()));
  await page.goto(origin);
});

afterEach(() => expect(incidents.splice(0)).toEqual([]));

afterAll(async () => {
  await browser?.close();
  await trivium?.stop();
});

it('logs in only with the password, and stays logged in over a reload', async () => {
  await press('Log in');
  expect(await page.getByRole('alert').textContent()).toMatch(/password/);
  await page.getByLabel('Password').fill('sesame');
  await page.keyboard.press('Enter');
  await editor().waitFor();
  await page.reload();
  await eventually(() => page.locator('.health').allTextContents()).toEqual(['up', 'up', 'up', 'up']);
});

it('runs a demo query with one click', async () => {
  await page.getByRole('button', { name: 'SQL across' }).click();
  await eventually(async () => (await cells()).slice(0, 4)).toEqual(['Chloé Diallo', 'Melbourne', '13', '3.2']);
});

it('draws the plan, with a colour, rows, a time and native text for each source', async () => {
  await press('Analyze');
  const fragments = page.locator('.fragment');
  await eventually(async () => (await fragments.locator('.chip').allTextContents()).sort()).toEqual([
    'feedback',
    'shop',
    'social',
  ]);
  const colours = await fragments.evaluateAll((boxes) => boxes.map((box) => getComputedStyle(box).borderColor));
  expect(new Set(colours).size).toBe(3);
  expect(await fragments.locator('pre').first().textContent()).toMatch(/^select /i);
  expect(await page.locator('.stem').first().textContent()).toMatch(/^5 rows · [\d.]+ m?s$/);
});

it('shows MQL as a tree of documents, and its plan', async () => {
  await run('db.customers.find({id: 1}, {name: 1})', 'MongoDB', 'shop');
  await eventually(() => page.locator('.documents .leaf').allTextContents()).toContain('name"Ada Berg"');
  await press('Explain');
  expect(await page.locator('.fragment pre').textContent()).toContain('customers');
});

it('draws Cypher as a graph, and its plan', async () => {
  await run('MATCH p = (:Person {customer_id: 1})-[:FOLLOWS]->() RETURN p LIMIT 1', 'Cypher', 'social');
  await page.getByRole('button', { name: 'Ada Berg' }).focus();
  expect([await page.locator('.node').count(), await page.locator('.edge').count()]).toEqual([2, 1]);
  expect(await page.locator('.inspector').textContent()).toContain('customer_id');
  await press('Analyze');
  expect(await page.locator('.fragment .chip').first().textContent()).toBe('social');
});

it('accepts a completion', async () => {
  await write('SELECT 1 FROM shop.customers c WHERE c');
  await page.keyboard.type('.em');
  await page.getByRole('option', { name: /^email/, selected: true }).waitFor();
  // The editor ignores keys for a moment after the list opens, in case they were meant for the text.
  await page.waitForTimeout(300);
  await page.keyboard.press('Enter');
  await eventually(() => editor().textContent()).toBe('SELECT 1 FROM shop.customers c WHERE c.email');
});

it('marks an error in the text, and explains it when it is run', async () => {
  await run('SELECT nme FROM shop.customers');
  await eventually(() => page.locator('.cm-lintRange-error').allTextContents()).toEqual(['nme']);
  expect(await page.getByRole('alert').textContent()).toMatch(/UNKNOWN_COLUMN.*Did you mean "name"/);
});

it('cancels a query', async () => {
  const running = async () => plain(await trivium.client.sql('SELECT count(*) - 1 FROM system.queries'))[0][0];
  await run('SELECT sum(a.total * b.total + c.total) FROM shop.orders a, shop.orders b, shop.orders c');
  await eventually(running).toBe(1);
  await press('Cancel');
  expect(await page.getByRole('alert').textContent()).toContain('CANCELLED');
  await eventually(running).toBe(0);
});

it('keeps few rows in the page, reads on as it scrolls, and exports them all', async () => {
  await run('SELECT o.id * 2 - p.id + 1 AS n FROM shop.orders o, shop.products p WHERE p.id < 3 ORDER BY n');
  await eventually(status).toBe('The first 1,000 rows');
  await page.getByRole('table').evaluate((table) => table.scrollTo(0, table.scrollHeight));
  await eventually(status).toBe('The first 2,000 rows');
  expect(await cells()).toContain('1000');
  expect((await cells()).length).toBeLessThan(100);
  expect(JSON.parse(await exported('JSON'))).toEqual(Array.from({ length: 4000 }, (_, index) => ({ n: index + 1 })));
});

it('shows data as text, with every digit, and exports no formula', async () => {
  const markup = '<img src=x onerror=alert(1)>';
  await run(
    `SELECT '${markup}' AS "=a", '=1+1' AS b, ' @x,"y"' AS b, -9007199254740993 AS c, 0.12345678901234567890 AS d`,
  );
  const digits = ['-9007199254740993', '0.12345678901234567890'];
  await eventually(cells).toEqual([markup, '=1+1', ' @x,"y"', ...digits]);
  expect(parse(await exported('CSV'))).toEqual([
    ["'=a", 'b', 'b', 'c', 'd'],
    [markup, "'=1+1", `' @x,"y"`, ...digits],
  ]);
  expect(await exported('JSON')).toContain(`"b":"=1+1","b_2":" @x,\\"y\\"","c":${digits[0]},"d":${digits[1]}}`);
});

it('tests and adds a source, and browses it', async () => {
  const form = page.getByRole('dialog');
  await press('Add source');
  await form.getByLabel('name', { exact: true }).fill('extra');
  await form.getByLabel('url').fill('nonsense');
  await press('Test');
  await eventually(() => form.getByRole('status').textContent()).toContain('"url"');
  await form.getByLabel('url').fill(await trivium.databaseUrl('extra'));
  await press('Test');
  await eventually(() => form.getByRole('status').textContent()).toBe('The source answers.');
  await press('Add');
  await run("CREATE TABLE fresh AS SELECT 'new' AS word", 'SQL', 'extra');
  await press('Show fresh');
  await eventually(cells).toEqual(['new']);
});

it('follows USE', async () => {
  await run('USE shop');
  await eventually(() => page.getByLabel('Namespace').inputValue()).toBe('shop');
});

it('keeps a history, without passwords', async () => {
  await run("CREATE USER ann PASSWORD 'hidden'");
  await eventually(status).toMatch(/^Done/);
  expect(await page.evaluate(() => JSON.stringify(localStorage))).not.toContain('hidden');
  await choose('History');
  await page.getByRole('button', { name: 'db.customers.find' }).click();
  await eventually(() => page.getByRole('radio', { name: 'MongoDB' }).isChecked()).toBe(true);
  expect(await editor().textContent()).toBe('db.customers.find({id: 1}, {name: 1})');
});

it('has a dark theme, and logs out', async () => {
  const ground = () => page.evaluate(() => getComputedStyle(document.body).backgroundColor);
  const light = await ground();
  await press('Dark theme');
  expect(await ground()).not.toBe(light);
  await press('Log out');
  await page.reload();
  expect(await page.getByLabel('Password').inputValue()).toBe('');
});
