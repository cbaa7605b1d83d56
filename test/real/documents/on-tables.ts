import { shellText } from '@trivium/documents';
import type { PrismClient } from '@trivium/prism-client';
import { Decimal, type Document, Double, isDocument, isList, type Value } from '@trivium/values';
import { Choices } from '../../support/differential/choices';
import { loadShop, shopRows } from '../../support/shop';
import { PipelineWriter } from './pipeline-writer';

/** Numbers by value: which of 0, 0.0 and 0.00 a group or a minimum keeps is left open, as is the rounding of a sum. */
function byValue(value: Value): Value {
  if (isList(value)) return value.map(byValue);
  if (isDocument(value)) return new Map(Array.from(value, ([name, field]) => [name, byValue(field)]));
  const isNumber =
    typeof value === 'number' || typeof value === 'bigint' || value instanceof Decimal || value instanceof Double;
  return isNumber ? (Number(value instanceof Decimal ? value.toString() : value) + 0).toPrecision(11) : value;
}

async function answerOf(client: PrismClient, seed: number, other: (table: string) => string, endsInFew = false) {
  const writer = new PipelineWriter(Choices.random(seed));
  const text = writer.text(other, endsInFew);
  try {
    const { documents } = (await client.mongo(text)) as { documents: readonly Value[] };
    const lines = documents.map((each) => shellText(byValue(each)));
    return { text, lines: writer.isOrdered ? lines : lines.sort(), isRefused: false };
  } catch (error) {
    return { text, lines: [(error as Error).message], isRefused: true };
  }
}

export interface Stores {
  /** In a MongoDB database. */
  readonly oracle: PrismClient;
  /** In `near`, a namespace of tables. Another source has the same ones in `far`, and `documents` has them as collections. */
  readonly subjects: readonly PrismClient[];
}

const CASES_PER_SEED = 100;

/** Runs generated pipelines on tables and on MongoDB's collections of the same rows, and gives the differences. */
export async function compareOnTables(
  { oracle, subjects }: Stores,
  firstSeed: number,
  cases: number,
): Promise<string[]> {
  const differences: string[] = [];
  for (let seed = firstSeed; seed < firstSeed + cases / CASES_PER_SEED; seed++) {
    const random = Choices.random(seed);
    const shop = shopRows(random);
    for (const [name, rows] of Object.entries(shop)) {
      const load = `db.${name}.deleteMany({}); db.${name}.insertMany(${shellText(rows)})`;
      await oracle.mongo(load);
      await subjects[0]!.mongo(load, { namespace: 'documents' });
    }
    for (const namespace of ['near', 'far']) await loadShop(subjects[0]!, namespace, shop);

    for (let count = 0; count < CASES_PER_SEED; count++) {
      const [caseSeed, namespace] = [random.below(2 ** 31), random.pick(['near', 'near', 'near', 'far', 'documents'])];
      const ask = (client: PrismClient, other: (table: string) => string) => answerOf(client, caseSeed, other);
      const expected = await ask(oracle, (table) => `"${table}"`);
      for (const [index, subject] of subjects.entries()) {
        const { text, lines } = await ask(subject, (table) => `{db: "${namespace}", coll: "${table}"}`);
        const at = [...lines, ''].findIndex((line, position) => line !== (expected.lines[position] ?? ''));
        if (at < 0) continue;
        differences.push(
          `Seed ${seed}, client ${index}: ${text}\n  MongoDB: ${expected.lines[at]}\n  Trivium: ${lines[at]}`,
        );
        break;
      }
    }
  }
  return differences;
}

/** As people keep documents: with fields left out, and whole numbers among the fractions. */
const loosened = (row: Document, random: Choices): Document =>
  new Map(
    [...row]
      .filter(([, value]) => value !== null || random.oneIn(2))
      .map(([name, value]) => [name, value instanceof Double && random.oneIn(2) ? value.value : value]),
  );

const STRAYS = ['qty: 2.5', 'qty: NumberLong(3)', 'city: 7', 'customer: "1"', 'customer: 2.0', 'boss: "1"', 'vip: 1'];

/** Runs generated pipelines that end in a group or a top-N on stored collections, before and after these gain values that their sample lacks. */
export async function compareOnCollections(
  oracle: PrismClient,
  subject: PrismClient,
  firstSeed: number,
  cases: number,
) {
  const differences: string[] = [];
  for (let seed = firstSeed; seed < firstSeed + cases / CASES_PER_SEED; seed++) {
    const random = Choices.random(seed);
    await subject.mongo(`use loose_${seed}`);
    const onBoth = (text: string) => Promise.all([oracle.mongo(text), subject.mongo(text)]);
    for (const [name, rows] of Object.entries(shopRows(random))) {
      const documents = shellText(rows.map((row: Document) => loosened(row, random)));
      await onBoth(`db.${name}.deleteMany({}); db.${name}.insertMany(${documents})`);
    }
    for (let count = 1; count <= CASES_PER_SEED; count++) {
      if (count > CASES_PER_SEED / 2 && count % 10 === 1) {
        const update = `updateOne({id: ${1 + random.below(8)}}, {$set: {${random.pick(STRAYS)}}})`;
        await onBoth(`db.orders.${update}; db.customers.${update}`);
      }
      const caseSeed = random.below(2 ** 31);
      const ask = (client: PrismClient) => answerOf(client, caseSeed, (table) => `"${table}"`, true);
      const expected = await ask(oracle);
      if (expected.isRefused) continue;
      const { text, lines } = await ask(subject);
      const at = [...lines, ''].findIndex((line, position) => line !== (expected.lines[position] ?? ''));
      if (at >= 0) differences.push(`Seed ${seed}: ${text}\n  MongoDB: ${expected.lines[at]}\n  Trivium: ${lines[at]}`);
    }
  }
  return differences;
}
