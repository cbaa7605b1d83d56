import { existsSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join as joinPath } from 'node:path';
import { call, type Column, columnRef, type Expr, join, literal, ONE_ROW, type Plan } from '@trivium/algebra';
import {
  type Batch,
  batchOf,
  collectRows,
  type DataType,
  DateValue,
  Decimal,
  type Row,
  TimestampValue,
  types,
  type Value,
} from '@trivium/values';
import fc from 'fast-check';
import { afterAll, expect, test } from 'vitest';
import { createMerge } from './merge';

const spillDirectory = mkdtempSync(joinPath(tmpdir(), 'trivium-merge-'));
const merge = createMerge({ memoryBytes: 160 << 20, spillDirectory });
const { signal } = new AbortController();
afterAll(async () => {
  await merge.close();
  rmSync(spillDirectory, { recursive: true, force: true });
});

const inputOf = (columnTypes: readonly DataType[], index = 0) => ({
  kind: 'input' as const,
  index,
  columns: columnTypes.map((type, id): Column => ({ id: index * 100 + id, name: 'c', type })),
});

const computing = (input: Plan, expr: Expr): Plan => ({
  kind: 'project',
  input,
  items: [{ column: { id: 999, name: 'r', type: expr.type }, expr }],
});

async function run(plan: Plan, columnTypes: readonly DataType[], batches: Iterable<Batch>) {
  const input = await merge.load(columnTypes, batches, signal);
  return collectRows(merge.run(plan, { inputs: [input] }, signal)).finally(() => input.release());
}

function* countdown(from: number) {
  for (let top = from; top > 0; top -= 50_000) {
    const values = Int32Array.from({ length: Math.min(top, 50_000) }, (_, row) => top - row - 1);
    yield {
      length: values.length,
      vectors: [{ layout: 'int32' as const, values, type: types.integer, validity: undefined }],
    };
  }
}

const numbers = inputOf([types.integer]);
const number = columnRef(numbers.columns[0]);

const cells = [
  [types.boolean, fc.boolean()],
  [types.integer, fc.integer()],
  [types.bigint, fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n)],
  [types.double, fc.double()],
  [types.decimal(9, 2), fc.bigInt(-(10n ** 8n), 10n ** 8n).map((digits) => new Decimal(digits, 2))],
  [types.decimal(38, 5), fc.bigInt(-(10n ** 37n), 10n ** 37n).map((digits) => new Decimal(digits, 5))],
  [types.text, fc.string({ unit: 'binary', maxLength: 30, size: 'max' })],
  [types.binary, fc.uint8Array({ maxLength: 80, size: 'max' }).map((bytes) => Buffer.from(bytes))],
  [types.date, fc.integer({ min: -1e6, max: 1e6 }).map((days) => new DateValue(days))],
  [types.timestamp, fc.bigInt(-(2n ** 60n), 2n ** 60n).map((micros) => new TimestampValue(micros))],
  [types.any, fc.oneof(fc.string(), fc.integer(), fc.array(fc.boolean()))],
] as const;

test.each([0, 1, 80, 5000])('%i rows of every type come back as they went in', async (numRuns) => {
  const columnTypes = cells.map(([type]) => type);
  const rows: Row[] = fc.sample(fc.tuple(...cells.map(([, values]) => fc.option<Value>(values))), { numRuns, seed: 7 });
  const batches = [rows.slice(0, 3), rows.slice(3)].map((part) => batchOf(columnTypes, part));
  expect(await run(inputOf(columnTypes), columnTypes, batches)).toEqual(rows);
});

test('rows without columns keep their number', async () => {
  expect(await run(inputOf([]), [], [{ length: 3000, vectors: [] }])).toHaveLength(3000);
});

test('an error after the first rows ends the stream with that error', async () => {
  const plan = computing(numbers, call('/', [literal(1, types.integer), number]));
  const input = await merge.load([types.integer], countdown(1_000_000), signal);
  let rows = 0;
  const read = async () => {
    for await (const batch of merge.run(plan, { inputs: [input] }, signal)) rows += batch.length;
  };
  await expect(read().finally(() => input.release())).rejects.toMatchObject({ code: 'DIVISION_BY_ZERO' });
  expect(rows).toBeGreaterThan(0);
});

test('a statement can be cancelled, or left, while DuckDB and the host work on it', async () => {
  const other = inputOf([types.integer], 1);
  const pairs = join('inner', numbers, other, []);
  const hashes = computing(pairs, call('soundex', [call('concat', [number, columnRef(other.columns[0])])]));
  const input = await merge.load([types.integer], countdown(300_000), signal);
  const endless: Plan = {
    kind: 'aggregate',
    input: hashes,
    keys: [{ id: 999, name: 'r', type: types.text }],
    calls: [],
  };
  const timeout = AbortSignal.timeout(100);
  await expect(collectRows(merge.run(endless, { inputs: [input, input] }, timeout))).rejects.toMatchObject({
    name: 'TimeoutError',
  });
  for await (const batch of merge.run(hashes, { inputs: [input, input] }, signal)) if (batch.length > 0) break;
  expect(await merge.distinctKeys(input, [0], 1000, signal)).toBeUndefined();
  input.release();
});

test('what does not fit in memory spills', async () => {
  const input = await merge.load([types.integer], countdown(500_000), signal);
  const padded = computing(numbers, call('concat', [literal('x'.repeat(400), types.text), number]));
  const key = { expr: columnRef({ id: 999, name: 'r', type: types.text }), descending: false, nullsFirst: false };
  let [rows, spilled] = [0, false];
  for await (const batch of merge.run({ kind: 'sort', input: padded, keys: [key] }, { inputs: [input] }, signal)) {
    if (rows === 0) spilled = existsSync(spillDirectory) && readdirSync(spillDirectory).length > 0;
    rows += batch.length;
  }
  input.release();
  expect({ rows, spilled }).toEqual({ rows: 500_000, spilled: true });
});

test.each([4, 4000])('the distinct keys of %i rows are by value, and without NULL', async (length) => {
  const rows = Array.from({ length }, (_, row) => [[1, 1n, 'a', null][row % 4]]);
  const input = await merge.load([types.any], [batchOf([types.any], rows)], signal);
  expect((await merge.distinctKeys(input, [0], 10, signal))?.map(String).sort()).toEqual(['1', 'a']);
  input.release();
});

test.each([
  [types.decimal(), ['NaN']],
  [types.decimal(10, 2), ['NaN']],
  [types.decimal(), ['1e30', '1e-20']],
  [types.decimal(64, 0), ['1e40']],
])('decimals that DuckDB cannot hold are refused by name', async (type, texts) => {
  const batch = batchOf(
    [type],
    texts.map((text) => [Decimal.parse(text)]),
  );
  await expect(run(inputOf([type]), [type], [batch])).rejects.toMatchObject({
    code: 'NOT_SUPPORTED',
    message: expect.stringContaining('decimal'),
  });
});

test('long chains run, and subqueries too deep to plan are refused', async () => {
  const sum = Array<Expr>(700)
    .fill(number)
    .reduce((left, right) => call('+', [left, right]));
  expect(await run(computing(numbers, sum), [types.integer], countdown(2))).toEqual([[700], [0]]);
  let nested: Plan = numbers;
  for (let depth = 0; depth < 90; depth++)
    nested = computing(ONE_ROW, { kind: 'subquery', mode: 'scalar', plan: nested, type: types.integer });
  await expect(run(nested, [types.integer], [])).rejects.toMatchObject({ code: 'LIMIT_EXCEEDED' });
});

test('no text of the user reaches DuckDB as SQL', () => {
  const text = literal("'); attach 'x", types.text);
  const named = { ...numbers, columns: [{ ...numbers.columns[0], name: 'attach' }] };
  expect(merge.explain(computing(named, call('initcap', [call('||', [text, number])])))).not.toContain('attach');
});
