import { elementFields } from '@trivium/algebra';
import type { PrismClient } from '@trivium/prism-client';
import { expect } from 'vitest';
import { resultLines } from '../cypher/scripts';
import { Choices } from '../differential/choices';
import { plain, type Trivium } from '../trivium';
import { type Statement, Statements } from './statements';
import type { RuledStore } from './stores';
import { generateWorld } from './world';

const READS = 45;
const WRITES = 8;

/** They differ from one load to the next. */
const ELEMENT_IDS = elementFields('relationship')
  .filter(({ role }) => role !== 'properties')
  .map(({ name }) => name);

/** Gives ann, who is in the role `eu`. */
export async function createPeople(trivium: Trivium): Promise<PrismClient> {
  await trivium.client.batch([
    "CREATE USER ann PASSWORD 'secret'",
    "CREATE USER bob PASSWORD 'secret'",
    'CREATE ROLE eu',
    'GRANT eu TO ann',
    'CREATE TABLE members (name TEXT, team TEXT)',
    "INSERT INTO members VALUES ('ann', 'eu'), ('ann', 'asia'), ('bob', 'us')",
    'GRANT SELECT ON TABLE members TO ann',
  ]);
  return trivium.connect({ user: 'ann', password: 'secret' });
}

async function outcomeOf(client: PrismClient, { language, text }: Statement, { namespace }: RuledStore) {
  try {
    const result = await client.execute(text, { language, namespace });
    if (result.kind === 'count') return [`${result.count} changed`];
    if (result.kind !== 'relational' || language !== 'sql')
      return resultLines(result, text).map((line) => line.replace(/[0-9a-f]{24}/, 'a new id'));
    // The order of a sample's columns is left open.
    const kept = result.columns
      .map(({ name }, position) => ({ name, position }))
      .filter(({ name }) => !ELEMENT_IDS.includes(name))
      .sort((left, right) => left.name.localeCompare(right.name));
    const rows = result.rows.map((row) => kept.map(({ position }) => row[position]!));
    return [kept.map(({ name }) => name).join(), ...resultLines({ ...result, rows }, text)];
  } catch (error) {
    return [`! ${(error as Error).message}`];
  }
}

/**
 * For each seed: what ann gets under random rules is what the administrator gets from a copy that holds only what she may
 * see, and her writes leave the rest alone.
 */
export async function compareWithCopy(trivium: Trivium, ann: PrismClient, store: RuledStore, worlds: number) {
  const { client: admin } = trivium;
  const { namespace, model } = store;
  const firstSeed = Number(process.env.TRIVIUM_RULES_SEED ?? 1);
  const hidden = ['staff', 'tasks'].map((name) => `SELECT k, pay FROM ${namespace}.${name} WHERE note = 'classified'`);
  const hiddenRows = async () => plain(await admin.sql(`${hidden.join(' UNION ALL ')} ORDER BY 1`));
  const counts = { asked: 0, answered: 0 };

  for (let seed = firstSeed; seed < firstSeed + Number(process.env.TRIVIUM_RULES_WORLDS ?? worlds); seed++) {
    const random = Choices.random(seed * 1000 + namespace.length + model.length);
    const world = generateWorld(random, namespace, model);
    const generator = new Statements(random, store);
    const statements: Statement[] = [
      ...random.some(READS, READS, () => generator.read()),
      ...random.some(WRITES, WRITES, () => generator.write(world.grantedColumns ? 'tasks' : 'staff')),
      ...['staff', 'tasks'].map((name) => ({ language: 'sql' as const, text: `SELECT * FROM ${name}` })),
    ];
    const pushdown = `SET pushdown = '${random.oneIn(5) ? 'off' : 'on'}'`;
    const runAll = async (client: PrismClient) => {
      const outcomes = [];
      await client.sql(pushdown);
      for (const statement of statements) outcomes.push(await outcomeOf(client, statement, store));
      return outcomes;
    };
    const context = [`TRIVIUM_RULES_SEED=${seed}`, pushdown, ...world.rules.slice(2)].join('\n');

    await store.load(world.all);
    await admin.batch(world.rules);
    const before = await hiddenRows();
    const actual = await runAll(ann);
    expect.soft(await hiddenRows(), context).toEqual(before);
    await admin.batch(world.undo);

    await store.load(world.visible);
    const expected = await runAll(admin);
    statements.forEach(({ text }, index) =>
      expect.soft(actual[index], `${context}\n${text}\n`).toEqual(expected[index]),
    );
    counts.asked += statements.length;
    counts.answered += expected.filter(([first]) => first && !first.startsWith('!')).length;
  }
  expect(counts.answered).toBeGreaterThan(counts.asked / 2);
}
