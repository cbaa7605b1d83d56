import { afterAll, beforeAll, expect } from 'vitest';
import { consoleTest, ENDLESS, eventually } from '../../support/console';
import { queryPostgres } from '../../support/postgres';
import { plain, startTrivium } from '../../support/trivium';

let trivium;
const test = consoleTest(() => trivium);
const sql = async (text) => plain(await trivium.client.sql(text));

async function open(tab, page) {
  await tab.choose('Administration');
  await tab.choose(page);
}

const rowOf = (tab, text) => tab.page.getByRole('row').filter({ hasText: text });

/** Presses a button of the page or of one row, and runs its form. Gives the statement that the form showed. */
async function act(tab, verb, { row = undefined, fields = {}, submit = verb } = {}) {
  await (row ? rowOf(tab, row) : tab.page).getByRole('button', { name: verb, exact: true }).click();
  await tab.fill(fields);
  const statement = await tab.dialog.getByLabel('Statement to run').textContent();
  await tab.dialog.getByRole('button', { name: submit, exact: true }).click();
  await eventually(() => tab.dialog.allTextContents()).toEqual([]);
  return statement;
}

beforeAll(async () => {
  trivium = await startTrivium();
  await trivium.client.sql(`CREATE TABLE staff (id INTEGER, team TEXT, pay INTEGER);
    INSERT INTO staff VALUES (1, 'eu', 10), (2, 'us', 20)`);
});
afterAll(() => trivium?.stop());

test('users, roles, grants and policies are given and taken, each by the statement that is shown', async ({
  tab,
  visit,
}) => {
  const who = `o'Neil "A"`;
  await open(tab, 'Users');
  expect(await act(tab, 'Add user', { fields: { name: who, password: "it's" } })).toBe(
    `CREATE USER "o'Neil ""A""" PASSWORD <hidden> NOADMIN`,
  );
  await tab.choose('Roles');
  await act(tab, 'Add role', { fields: { name: 'europe' } });
  await act(tab, 'Set limits', { row: 'europe', fields: { 'Time limit (ms)': '60000' } });
  await rowOf(tab, '60000').waitFor();
  await tab.choose('Users');
  await act(tab, 'Give role', { row: who });
  await tab.choose('Grants');
  const target = { to: 'europe', namespace: 'public', entity: 'staff' };
  expect(await act(tab, 'Grant', { fields: { ...target, columns: 'id, team' } })).toBe(
    'GRANT SELECT ("id", "team") ON TABLE "public"."staff" TO "europe"',
  );
  await tab.choose('Policies');
  await act(tab, 'Add policy', { fields: { name: 'own_team', ...target, using: "team = 'eu'" } });

  const theirs = await trivium.connect({ user: who, password: "it's" });
  const read = async () => plain(await theirs.sql('SELECT * FROM staff ORDER BY id'));
  expect(await read()).toEqual([[1, 'eu']]);
  const theirTab = await visit();
  await theirTab.logIn(who, "it's");
  await theirTab.finish(() => theirTab.press('Show staff'));
  expect(await theirTab.cells()).toEqual(['1', 'eu']);
  await theirTab.page.close();
  await act(tab, 'Drop', { row: 'own_team' });
  expect(await read()).toHaveLength(2);
  await tab.choose('Grants');
  await act(tab, 'Revoke', { row: 'europe' });
  await expect(read()).rejects.toThrow(/PERMISSION_DENIED|privilege|lacks/);

  await act(tab, 'Grant', { fields: { to: 'PUBLIC', namespace: 'public' } });
  expect(await read()).toHaveLength(2);
  await act(tab, 'Revoke', { row: 'SELECT' });
  await expect(read()).rejects.toThrow(/PERMISSION_DENIED|privilege|lacks/);

  await tab.choose('Users');
  await act(tab, 'Take role', { row: who });
  await act(tab, 'Change', { row: who, fields: { password: 'other' } });
  await trivium.connect({ user: who, password: 'other' });
  await act(tab, 'Drop', { row: who });
  await tab.choose('Roles');
  await act(tab, 'Drop', { row: 'europe' });
  expect(
    await sql("SELECT name FROM system.users UNION ALL SELECT name FROM system.roles WHERE name = 'europe'"),
  ).toEqual([['pa']]);
});

test('a source is edited, refreshed and removed, and none of that commits the open transaction', async ({ tab }) => {
  const second = await trivium.databaseUrl('second');
  await queryPostgres(second, 'CREATE TABLE moved AS SELECT 1 AS n');
  await trivium.client.sql(`CREATE SOURCE crm TYPE 'postgres' OPTIONS (url '${await trivium.databaseUrl('first')}')`);
  await tab.press('Refresh');
  await tab.run('BEGIN; DELETE FROM staff');
  await open(tab, 'Sources');
  expect(await act(tab, 'Edit', { row: 'crm', fields: { url: second }, submit: 'Save' })).toMatch(
    /^ALTER SOURCE "crm" OPTIONS \(url .*<hidden>.*second'\)$/,
  );
  expect(await sql('SELECT n FROM crm.moved')).toEqual([[1]]);
  await queryPostgres(second, 'ALTER TABLE moved ADD m integer');
  await act(tab, 'Refresh', { row: 'crm' });
  expect(await sql('SELECT * FROM crm.moved')).toEqual([[1, null]]);
  expect(await act(tab, 'Remove', { row: 'crm' })).toBe('DROP SOURCE "crm"');
  await rowOf(tab, 'crm').waitFor({ state: 'detached' });
  expect(await sql('SELECT count(*) FROM staff')).toEqual([[2]]);
  await tab.finish(() => tab.press('Roll back'));
});

test("another client's statement is stopped, and the history has that", async ({ tab }) => {
  const outcome = (await trivium.connect()).sql(ENDLESS).catch((error) => error.message);
  await open(tab, 'Running statements');
  const statement = await act(tab, 'Stop', { row: 'RECURSIVE' });
  expect(statement).toMatch(/^KILL QUERY \d+$/);
  expect(await outcome).toContain('killed it');
  await tab.page.getByText('Nothing is running').waitFor();
  await tab.choose('History');
  await tab.page.getByLabel('Filter').fill('kill');
  await eventually(() => tab.page.locator('td code').allTextContents()).toEqual([statement]);
});

test('a materialized view is refreshed and dropped', async ({ tab }) => {
  await trivium.client.sql(
    'CREATE MATERIALIZED VIEW total AS SELECT sum(pay) AS pay FROM staff; UPDATE staff SET pay = 1',
  );
  await open(tab, 'Materialized views');
  await act(tab, 'Refresh', { row: 'total' });
  expect(Number((await sql('SELECT pay FROM total'))[0][0])).toBe(2);
  await act(tab, 'Drop', { row: 'total' });
  await tab.page.getByText('There are none').waitFor();
});
