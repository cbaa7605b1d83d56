import type { PrismClient } from '@trivium/prism-client';
import { afterAll, beforeAll, describe, test } from 'vitest';
import { startMongo } from '../support/mongodb';
import { startNeo4j } from '../support/neo4j';
import { compareWithCopy, createPeople } from '../support/rules/compare';
import { documentStore, graphStore } from '../support/rules/stores';
import { startTrivium, type Trivium } from '../support/trivium';

let trivium: Trivium;
let ann: PrismClient;

beforeAll(async () => {
  trivium = await startTrivium();
  ann = await createPeople(trivium);
});
afterAll(() => trivium.stop());

describe('a restricted user gets what a copy of her part gives', { timeout: 3_600_000 }, () => {
  test('on MongoDB', async ({ onTestFinished }) => {
    const mongo = await startMongo();
    onTestFinished(() => mongo.stop());
    await trivium.client.sql(`CREATE SOURCE mongo TYPE 'mongodb' OPTIONS (url '${mongo.url('rules')}')`);
    await compareWithCopy(trivium, ann, documentStore(trivium, 'mongo'), 4);
  });

  test('on Neo4j', async ({ onTestFinished }) => {
    const neo4j = await startNeo4j();
    onTestFinished(() => neo4j.stop());
    await trivium.client.sql(`CREATE SOURCE neo TYPE 'neo4j' OPTIONS ${neo4j.sourceOptions}`);
    await compareWithCopy(trivium, ann, graphStore(trivium, 'neo', 'neo'), 2);
  });
});
