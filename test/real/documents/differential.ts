import { shellText } from '@trivium/documents';
import type { PrismClient } from '@trivium/prism-client';
import {
  Decimal,
  decodeDocument,
  type Document,
  Double,
  isDocument,
  isList,
  isNumber,
  orderKey,
  toBson,
  type Value,
  withoutBson,
} from '@trivium/values';
import { BSON, type Db } from 'mongodb';
import { type Case, StatementGenerator } from './statements';
import { ValueGenerator, valueOf } from './values';

const CASES_PER_COLLECTION = 20;

/** The kinds of error that MongoDB's codes tell apart. Its thousands of other codes all say that something is invalid. */
const MONGO_KINDS = new Map([
  [11_000, 'DUPLICATE_KEY'],
  [66, 'CONSTRAINT_VIOLATION'],
  [16_608, 'DIVISION_BY_ZERO'],
  [16_610, 'DIVISION_BY_ZERO'],
  [4_848_401, 'DIVISION_BY_ZERO'],
  [4_848_403, 'DIVISION_BY_ZERO'],
]);
const INVALID = /^(INVALID_(STATEMENT|ARGUMENT|VALUE)|TYPE_MISMATCH|NUMERIC_OVERFLOW|UNKNOWN_FUNCTION)$/;

function kindOfMongoError({ code, message }: Error & { code?: unknown }): string {
  if (!Number.isInteger(Number(code))) return `not from the server: ${message}`;
  return /(divide|mod) by zero/.test(message) ? 'DIVISION_BY_ZERO' : (MONGO_KINDS.get(Number(code)) ?? 'INVALID');
}

function kindOfTriviumError({ message }: Error): string {
  const [code = message] = /^\w+/.exec(message) ?? [];
  return INVALID.test(code) ? 'INVALID' : code;
}

const shell = (data: unknown) => shellText(valueOf(data));

/** A value as Prism shows it. The last digits of a double depend on the order of additions, and are left out. */
function shown(value: Value): Value {
  if (isList(value)) return value.map(shown);
  if (isDocument(value)) return new Map(Array.from(value, ([name, field]) => [name, shown(field)]));
  // Prism's decimals have no NaN and no infinity.
  if (value instanceof Decimal && value.nonFinite) return Number(value.nonFinite);
  // A decimal this long has taken in the digits of a double, or is a quotient.
  if (value instanceof Decimal && value.precision > 25) return `decimal ${Number(value.toString()).toPrecision(13)}`;
  if (value instanceof Double) return value.value;
  if (typeof value === 'number') return Number.isSafeInteger(value) ? value : Number(value.toPrecision(13));
  const sent = withoutBson(value);
  return isDocument(sent) ? new Map(Array.from(sent, ([name, field]) => [name, String(field)])) : sent;
}

const linesOf = (values: readonly Value[], isOrdered: boolean) => {
  const lines = values.map((value) => shellText(shown(value)));
  return isOrdered ? lines : lines.sort();
};

/** The same for all values that compare as equal: `1` and `1.0`, or under a weak collation `a` and `A`. */
function tieBroken(stored: Value, strength: number): Value {
  const value = withoutBson(stored);
  if (isList(value)) return value.map((item) => tieBroken(item, strength));
  if (isDocument(value)) return new Map(Array.from(value, ([name, field]) => [name, tieBroken(field, strength)]));
  if (isNumber(value)) return `number ${orderKey(value)}`;
  if (typeof value !== 'string' || strength > 2) return value;
  return value
    .toLowerCase()
    .normalize('NFD')
    .replace(/\p{M}/gu, strength > 1 ? '$&' : '');
}

/** Which of equal values a group's `$min` or `$max` keeps is left open: MongoDB's two engines differ in it. */
function resultLines({ pipeline, collation }: Case & { kind: 'aggregate' }, documents: readonly Value[]): string[] {
  const outputs = Object.entries(pipeline.at(-1)?.$group ?? {});
  const extremes = outputs.filter(([, output]) => output?.$min ?? output?.$max).map(([name]) => name);
  const settled = (documents as Document[]).map((document) =>
    Array.from(document, ([name, field]): [string, Value] => [
      name,
      extremes.includes(name) ? tieBroken(field, Number(collation?.strength ?? 3)) : field,
    ]),
  );
  return linesOf(
    settled.map((fields) => new Map(fields)),
    false,
  );
}

/** MongoDB counts a document as modified even if `$slice` takes away all that `$push` added. Trivium does not. */
const countsOf = (it: Case, matched: unknown, modified: unknown) =>
  `${matched} matched${statementOf(it).includes('$slice') ? '' : `, ${modified ?? 0} modified`}`;

function statementOf(it: Case): string {
  switch (it.kind) {
    case 'find':
      return `db.c.find(${shell(it.filter)}, ${shell(it.projection ?? {})}, ${shell({ collation: it.collation })}).sort(${shell(it.sort)}).skip(${it.skip}).limit(${it.limit})`;
    case 'aggregate':
      return `db.c.aggregate(${shell(it.pipeline)}, ${shell({ collation: it.collation })})`;
    case 'distinct':
      return `db.c.distinct(${shell(it.path)}, ${shell(it.filter)})`;
    case 'delete':
      return `db.c.${it.multi ? 'deleteMany' : 'deleteOne'}(${shell(it.filter)})`;
    case 'update':
      return `db.c.update(${shell(it.filter)}, ${shell(it.update)}, ${shell({ multi: it.multi, upsert: it.upsert, arrayFilters: it.arrayFilters })})`;
  }
}

/** The oracle: MongoDB through its own driver, with no part of Trivium but the codec in between. */
async function askMongo(db: Db, it: Case): Promise<string[]> {
  const run = async (command: object) => {
    const fields = Object.fromEntries(toBson(valueOf(command)) as Map<string, unknown>);
    const reply = decodeDocument(BSON.serialize(await db.command(fields, { promoteValues: false })));
    const [failure] = (reply.get('writeErrors') ?? []) as Document[];
    if (failure) throw Object.assign(new Error(String(failure.get('errmsg'))), { code: Number(failure.get('code')) });
    return reply;
  };
  const documents = async (command: object) =>
    ((await run(command)).get('cursor') as Document).get('firstBatch') as Value[];
  const { kind, ...rest } = it;
  if (kind === 'find') return linesOf(await documents({ find: 'c', ...rest }), true);
  if (kind === 'aggregate')
    return resultLines(it, await documents({ aggregate: 'c', ...rest, cursor: { batchSize: 1000 } }));
  if (kind === 'distinct')
    return linesOf((await run({ distinct: 'c', key: it.path, query: it.filter })).get('values') as Value[], false);
  const reply = await run(
    kind === 'delete'
      ? { delete: 'c', deletes: [{ q: it.filter, limit: it.multi ? 0 : 1 }] }
      : {
          update: 'c',
          updates: [{ q: it.filter, u: it.update, multi: it.multi, upsert: it.upsert, arrayFilters: it.arrayFilters }],
        },
  );
  // Raw, because an update can make a field named "0", which the driver's objects would move to the front.
  const stored = (await db.collection('c').find({}, { raw: true }).toArray()).map((bytes) =>
    decodeDocument(bytes as unknown as Buffer),
  );
  return [countsOf(it, reply.get('n'), reply.get('nModified')), ...linesOf(stored, true)];
}

async function askTrivium(client: PrismClient, it: Case): Promise<string[]> {
  const documents = async (text: string) =>
    ((await client.mongo(text)) as { documents: readonly Document[] }).documents;
  const found = await documents(statementOf(it));
  if (it.kind === 'find') return linesOf(found, true);
  if (it.kind === 'aggregate') return resultLines(it, found);
  if (it.kind === 'distinct') return linesOf(found[0]!.get('values') as Value[], false);
  return [
    countsOf(it, found[0]!.get('updateCount'), found[0]!.get('modifiedCount')),
    ...linesOf(await documents('db.c.find()'), true),
  ];
}

export interface Report {
  /** Cases that MongoDB refused, as Trivium then must. */
  refused: number;
  readonly differences: string[];
}

/** Runs the cases from `first` on. Each depends on its number alone, so that one can be run again by itself. */
export async function compareWithMongo(
  db: Db,
  pushed: PrismClient,
  unpushed: PrismClient,
  first: number,
  count: number,
): Promise<Report> {
  const report: Report = { refused: 0, differences: [] };
  let loaded: number | undefined;
  for (let seed = first; seed < first + count; seed++) {
    if (seed > first && seed % 500 === 0) console.log(`Case ${seed}: ${report.differences.length} different so far`);
    const collection = Math.floor(seed / CASES_PER_COLLECTION);
    const data = new ValueGenerator(~collection);
    const documents = data.documents();
    if (seed === first || seed % CASES_PER_COLLECTION === 0) {
      await pushed.mongo(`db.c.drop(); db.c.createIndex(${shell({ [data.path()]: data.pick([1, -1]) })})`);
    }
    if (loaded !== collection) {
      await db.collection('c').deleteMany();
      await db.command({ insert: 'c', documents: toBson(documents) });
      await pushed.mongo(`db.c.deleteMany({}); db.c.insertMany(${shellText(documents)})`);
    }
    const it = new StatementGenerator(seed).case();
    const isWrite = it.kind === 'update' || it.kind === 'delete';
    loaded = isWrite ? undefined : collection;
    let reason = '';
    const failed = (kindOf: (error: Error) => string) => (error: Error) => {
      reason += `${error.message} `;
      return [`! ${kindOf(error)}`];
    };
    const expected = await askMongo(db, it).catch(failed(kindOfMongoError));
    report.refused += Number(reason !== '');
    for (const client of isWrite ? [pushed] : [pushed, unpushed]) {
      const actual = await askTrivium(client, it).catch(failed(kindOfTriviumError));
      if (actual.join('\n') === expected.join('\n')) continue;
      const at = actual.concat('').findIndex((line, index) => line !== expected[index]);
      const culprit = /^\{_id: (\d+)/.exec(
        expected.find((line) => !actual.includes(line)) ?? actual.find((line) => !expected.includes(line)) ?? '',
      );
      const lines = [
        `Case ${seed}${client === pushed ? '' : ', with pushdown off'}: ${statementOf(it)}`,
        `MongoDB:  ${expected[at]}`,
        `Trivium:  ${actual[at]}`,
        reason || `Document: ${culprit ? shellText(documents[Number(culprit[1])]) : '?'}`,
      ];
      report.differences.push(lines.join('\n  ').replace(/x{300}/g, 'x…'));
      console.log(report.differences.at(-1));
      break;
    }
  }
  return report;
}
