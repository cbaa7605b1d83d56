import type { PrismClient } from '@trivium/prism-client';
import { afterAll, beforeAll, describe, test } from 'vitest';
import { compareWithCopy, createPeople } from '../support/rules/compare';
import { documentStore, graphStore, tableStore } from '../support/rules/stores';
import { startTrivium, type Trivium } from '../support/trivium';

let trivium: Trivium;
let ann: PrismClient;

beforeAll(async () => {
  trivium = await startTrivium();
  ann = await createPeople(trivium);
  await trivium.client.batch(['CREATE DOCUMENT NAMESPACE docs', 'CREATE GRAPH NAMESPACE net']);
});
afterAll(() => trivium.stop());

describe('a restricted user gets what a copy of her part gives', { timeout: 3_600_000 }, () => {
  test('on tables', async () => compareWithCopy(trivium, ann, await tableStore(trivium, 'hr'), 3));
  test('on stored collections', () => compareWithCopy(trivium, ann, documentStore(trivium, 'docs'), 3));
  test('on a stored graph', () => compareWithCopy(trivium, ann, graphStore(trivium, 'net', 'store'), 3));
});
