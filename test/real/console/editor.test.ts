import { afterAll, beforeAll, expect } from 'vitest';
import { consoleTest, eventually } from '../../support/console';
import { startTrivium } from '../../support/trivium';

let trivium;
const test = consoleTest(() => trivium, { password: 'sesame' });

beforeAll(async () => {
  trivium = await startTrivium({ args: ['--demo', '--admin-password', 'sesame'], login: { password: 'sesame' } });
});
afterAll(() => trivium?.stop());

test('logs in only with the password, keeps the login and the theme over a reload, and logs out', async ({ visit }) => {
  const tab = await visit();
  const ground = () => tab.page.evaluate(() => getComputedStyle(document.body).backgroundColor);
  await tab.press('Log in');
  expect(await tab.alert()).toMatch(/password/);
  await tab.logIn('pa', 'sesame');
  const light = await ground();
  await tab.press('Dark theme');
  await tab.page.reload();
  await eventually(() => tab.page.locator('.health').allTextContents()).toEqual(['up', 'up', 'up', 'up', 'up']);
  expect(await ground()).not.toBe(light);
  await tab.press('Log out');
  await tab.page.reload();
  expect(await tab.page.getByLabel('Password').inputValue()).toBe('');
});

test('Enter breaks the line unless a completion has been chosen, and Tab takes the first', async ({ tab }) => {
  const { keyboard } = tab.page;
  const offered = (name) => tab.page.getByRole('option', { name }).first().waitFor();
  await tab.write('SELECT 1 FROM shop.customers ');
  await keyboard.type('c');
  await offered(/^CROSS/);
  await keyboard.press('Enter');
  await keyboard.insertText('WHERE c.em');
  await offered(/^email/);
  await keyboard.press('ArrowDown');
  await keyboard.press('Enter');
  await keyboard.insertText(' = c.ci');
  await offered(/^city/);
  await keyboard.press('Tab');
  await eventually(tab.text).toBe('SELECT 1 FROM shop.customers c\nWHERE c.email = c.city');
});

test('underlines mistakes, but not what the script itself creates', async ({ tab }) => {
  await tab.write('CREATE TABLE fresh (n INTEGER); SELECT n FROM fresh; SELECT nme FROM shop.customers');
  await eventually(tab.underlined).toEqual(['nme']);
  await tab.write('db.reviews.aggregate([{$match: {rating: 5}}, {$gruop: {_id: null}}])', 'MongoDB', 'feedback');
  await eventually(tab.underlined).toEqual(['$gruop']);
  await tab.write('db.reviews.aggregate([{$facet: {a: [{$count: "n"}], b: [{$limt: 1}]}}])', 'MongoDB', 'feedback');
  await eventually(tab.underlined).toEqual(['$limt']);
  await tab.write('MATCH (n) RETURN n; MATCH (n) RETURN m', 'Cypher', 'social');
  await eventually(tab.underlined).toEqual(['m']);
  await tab.run('SELECT nme FROM shop.customers');
  expect(await tab.alert()).toMatch(/UNKNOWN_COLUMN.*Did you mean "name"/);
});

test('keeps named tabs over a reload, each with its language, and never opens a query over typed text', async ({
  tab,
}) => {
  const names = () => tab.page.getByRole('navigation', { name: 'Tabs' }).locator('[aria-current]').allTextContents();
  await tab.write('SELECT 1 -- unfinished');
  await tab.press('Query 1');
  await tab.page.getByLabel('Name of the tab').fill('Takings');
  await tab.page.keyboard.press('Enter');
  await tab.finish(() => tab.press('Show reviews'));
  await tab.finish(() => tab.press('Show Person'));
  await tab.page.reload();
  await eventually(names).toEqual(['Takings', 'Query 1']);
  expect(await tab.text()).toContain('MATCH (n:`Person`)');
  expect(await tab.page.getByRole('radio', { name: 'Cypher' }).isChecked()).toBe(true);
  await tab.press('Close Query 1');
  await eventually(tab.text).toBe('SELECT 1 -- unfinished');
});

test('keeps a history, and leaves only the secrets out of it and of the tabs', async ({ tab }) => {
  await tab.run("SELECT 'password' AS options");
  await tab.run("CREATE USER ann PASSWORD 'hunter2'");
  await tab.page.reload();
  await eventually(tab.text).toBe('CREATE USER ann PASSWORD <hidden>');
  expect(await tab.page.evaluate(() => JSON.stringify([localStorage, sessionStorage]))).not.toContain('hunter2');
  await tab.choose('History');
  await tab.page.getByRole('button', { name: 'AS options' }).click();
  await eventually(tab.text).toBe("SELECT 'password' AS options");
});

test.for([
  ['SQL', 'shop', 'SELECT name FROM customers WHERE id = :id AND name <> :other', { id: '1', other: "o'clock" }],
  ['SQL', 'shop', 'SELECT name FROM customers WHERE id = ? AND name = ?', { 1: '1', 2: 'Ada Berg' }],
  ['MongoDB', 'shop', 'db.customers.find({id: {$in: :ids}}, {name: 1})', { ids: '[1, -1]' }],
  ['Cypher', 'social', 'MATCH (p:Person {customer_id: $id}) RETURN p.name', { id: '1' }],
])('takes parameters in %s: $2', async ([language, namespace, text, values], { tab }) => {
  await tab.run(text, language, namespace);
  expect(await tab.alert()).toContain('MISSING_PARAMETER');
  for (const [name, value] of Object.entries(values)) await tab.page.getByLabel(`Parameter ${name}`).fill(value);
  await tab.finish(() => tab.page.keyboard.press('Enter'));
  await tab.choose('Table');
  await eventually(tab.cells).toContain('Ada Berg');
  await tab.finish(() => tab.press('Explain'));
  expect(await tab.page.locator('.fragment').count()).toBe(1);
});

test('follows USE', async ({ tab }) => {
  await tab.run('USE shop');
  await eventually(() => tab.page.getByLabel('Namespace').inputValue()).toBe('shop');
});
