import pg from 'pg';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { startMongo } from '../support/mongodb';
import { startNeo4j } from '../support/neo4j';
import { startPostgres } from '../support/postgres';
import { plain, startTrivium } from '../support/trivium';
import { loadAlbums, loadPlaylists, loadSales, loadWhole } from './chinook/load';
import { questions, views } from './chinook/questions';
import { realClients } from './clients/ask';

const MONGO_DATABASE = `chinook_${process.pid}`;
let postgres, mongo, neo4j, trivium;
const expected = [];

beforeAll(async () => {
  [postgres, mongo, neo4j, trivium] = await Promise.all([startPostgres(), startMongo(), startNeo4j(), startTrivium()]);
  const [whole, sales] = [await postgres.createDatabase(), await postgres.createDatabase()];
  await Promise.all([loadWhole(whole), loadSales(sales)]);
  await Promise.all([loadAlbums(whole, mongo.client.db(MONGO_DATABASE)), loadPlaylists(whole, neo4j)]);
  await trivium.client.batch([
    `CREATE SOURCE sales TYPE 'postgres' OPTIONS (url '${sales}')`,
    `CREATE SOURCE music TYPE 'mongodb' OPTIONS (url '${mongo.url(MONGO_DATABASE)}')`,
    `CREATE SOURCE lists TYPE 'neo4j' OPTIONS ${neo4j.sourceOptions}`,
  ]);

  const reference = new pg.Client({ connectionString: whole, types: { getTypeParser: () => String } });
  await reference.connect();
  await reference.query(views);
  for (const { postgres: text } of questions) expected.push((await reference.query({ text, rowMode: 'array' })).rows);
  await reference.end();
}, 600_000);

afterAll(async () => {
  await trivium?.stop();
  await mongo?.client.db(MONGO_DATABASE).dropDatabase();
  await Promise.all([postgres?.stop(), mongo?.stop(), neo4j?.stop()]);
});

it.for(questions.map((each, index) => ({ ...each, index })))('$question', async ({ trivium: text, index }) => {
  const rows = plain(await trivium.client.sql(text));
  expect(rows.map((row) => row.map((cell) => (cell === null ? null : String(cell))))).toEqual(expected[index]);
  expect(rows.length).toBeGreaterThan(3);
});

it.each(['Prism from Python', 'Prism from JDBC'])(
  '%s gets the answers of PostgreSQL alone',
  { timeout: 400_000 },
  async (name) => {
    expect(
      await realClients[name](
        trivium,
        questions.map((each) => each.trivium),
      ),
    ).toEqual(expected);
  },
);
