import { readdirSync, readFileSync } from 'node:fs';
import type { PrismClient } from '@trivium/prism-client';
import { expect } from 'vitest';
import { corpusPath } from '../../support/corpora';
import { plain } from '../../support/trivium';

type Json = ReturnType<typeof JSON.parse>;

export interface CrudTest {
  readonly name: string;
  /** Why it does not apply to a server of this version, or to a gateway. */
  reasonToSkip(version: string): string | undefined;
  run(client: PrismClient): Promise<void>;
}

const compareVersions = (left: string, right: string) => left.localeCompare(right, 'en', { numeric: true });

function unmet(requirements: Json[] | undefined, version: string): string | undefined {
  const reasons = (requirements ?? [{}]).map(({ minServerVersion = '0', maxServerVersion = '99' }) => {
    if (compareVersions(maxServerVersion, version) < 0) return 'describes an older server';
    return compareVersions(minServerVersion, version) > 0 ? 'needs a newer server' : undefined;
  });
  return reasons.includes(undefined) ? undefined : reasons[0];
}

/** The arguments that each method takes by position. The others are its options. */
const signatures: Record<string, string[]> = {
  aggregate: ['pipeline'],
  bulkWrite: ['requests'],
  count: ['filter'],
  countDocuments: ['filter'],
  estimatedDocumentCount: [],
  distinct: ['fieldName', 'filter'],
  find: ['filter', 'projection'],
  findOne: ['filter', 'projection'],
  insertOne: ['document'],
  insertMany: ['documents'],
  deleteOne: ['filter'],
  deleteMany: ['filter'],
  updateOne: ['filter', 'update'],
  updateMany: ['filter', 'update'],
  replaceOne: ['filter', 'replacement'],
  findOneAndDelete: ['filter'],
  findOneAndUpdate: ['filter', 'update'],
  findOneAndReplace: ['filter', 'replacement'],
  createIndex: ['keys'],
};

/** What the driver would give its caller. */
function resultOf(method: string, documents: Json[]): Json {
  if (method === 'find' || method === 'aggregate') return documents;
  if (/count/i.test(method)) return documents[0].count;
  return method === 'distinct' ? documents[0].values : (documents[0] ?? null);
}

/** Documents at the top may have more fields than are expected. */
function expectMatch(actual: Json, expected: Json, isTop: boolean): void {
  if (typeof expected !== 'object' || expected === null) return expect(actual).toBe(expected);
  if ('$$unsetOrMatches' in expected)
    return actual === undefined ? undefined : expectMatch(actual, expected.$$unsetOrMatches, isTop);
  if ('$$exists' in expected) return expect(actual !== undefined).toBe(expected.$$exists);
  // Prism shows an ObjectId as text, and so cannot be asked for a type.
  if ('$$type' in expected) return expect(actual).toBeDefined();
  expect(Array.isArray(actual)).toBe(Array.isArray(expected));
  if (!isTop || Array.isArray(expected))
    expect(Object.keys(expected)).toEqual(expect.arrayContaining(Object.keys(actual)));
  for (const [name, field] of Object.entries(expected))
    expectMatch(actual[name], field, isTop && Array.isArray(expected));
}

/** A failed bulk write says in its message what it wrote. */
function expectFailure(message: string | undefined, { expectResult }: Json): void {
  expect(message).toMatch(/^(?!INTERNAL|SOURCE_|ADAPTER_|SYNTAX_|NOT_SUPPORTED)/);
  for (const [, name = '', count] of message!.matchAll(/(\w+Count): (\d+)/g)) {
    if (expectResult && name in expectResult) expect(Number(count)).toBe(expectResult[name]);
  }
}

async function runTest(client: PrismClient, file: Json, test: Json): Promise<void> {
  const run = async (collection: string, call: string) =>
    plain(await client.mongo(`db.getCollection(${JSON.stringify(collection)}).${call}`)) as Json[];
  for (const { collectionName, documents } of file.initialData ?? []) {
    await run(collectionName, 'dropIndexes()').catch(() => undefined);
    await run(collectionName, 'deleteMany({})');
    if (documents.length > 0) await run(collectionName, `insertMany(${JSON.stringify(documents)})`);
  }
  for (const { name, object, arguments: args = {}, expectResult, expectError } of test.operations) {
    const { collectionName } = file.createEntities.find(({ collection }: Json) => collection?.id === object).collection;
    const options = Object.fromEntries(Object.entries(args).filter(([key]) => !signatures[name]!.includes(key)));
    const call = `${name}(${[...signatures[name]!.map((key) => args[key] ?? {}), options].map((each) => JSON.stringify(each))})`;
    const outcome = run(collectionName, call);
    if (expectError)
      expectFailure(
        await outcome.then(
          () => undefined,
          (error) => error.message,
        ),
        expectError,
      );
    else if (expectResult === undefined) await outcome;
    else expectMatch(resultOf(name, await outcome), expectResult, true);
  }
  for (const { collectionName, documents } of test.outcome ?? []) {
    expectMatch(await run(collectionName, 'find().sort({_id: 1})'), documents, false);
  }
}

/** MongoDB's CRUD tests, from their Unified Test Format. */
export const crudTests = (): CrudTest[] =>
  readdirSync(corpusPath('mongodb-crud'))
    .filter((name) => name.endsWith('.json'))
    .flatMap((name) => {
      const file = JSON.parse(readFileSync(corpusPath('mongodb-crud', name), 'utf8'));
      return file.tests.map((test: Json): CrudTest => {
        const driverOnly = test.operations.find((operation: Json) => !(operation.name in signatures))?.name;
        const isUnacknowledged = /nacknowledged/.test(test.description);
        return {
          name: `${name}: ${test.description}`,
          reasonToSkip: (version) =>
            unmet(file.runOnRequirements, version) ??
            unmet(test.runOnRequirements, version) ??
            (driverOnly
              ? `uses the driver's ${driverOnly}`
              : isUnacknowledged
                ? 'concerns a write concern'
                : undefined),
          run: (client) => runTest(client, file, test),
        };
      });
    });
