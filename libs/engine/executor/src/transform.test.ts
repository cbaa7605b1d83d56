import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { columnRef, limit, literal, type Plan, sort } from '@trivium/algebra';
import type { ExecutionContext, TransformFunction } from '@trivium/contracts';
import { collectRows, inBatches, rowsOf, types } from '@trivium/values';
import { afterAll, expect, test } from 'vitest';
import { compile, schemasOf } from '../../../../test/support/optimiser/planning';
import { createExecutor } from './executor';
import { formatExplain } from './explain/format-explain';

const spillDirectory = mkdtempSync(join(tmpdir(), 'trivium-transform-'));
const executor = createExecutor({ memoryBytes: 2 ** 28, spillDirectory });
afterAll(() => executor.close().then(() => rmSync(spillDirectory, { recursive: true })));

const context = { signal: new AbortController().signal } as ExecutionContext;
const total = { id: 1000, name: 'total', type: types.integer };

const runningTotal: TransformFunction = {
  detail: 'of n',
  run: ([input]) =>
    inBatches(
      [total.type],
      (async function* () {
        let sum = 0;
        for await (const batch of input ?? []) for (const [n] of rowsOf(batch)) yield [(sum += Number(n))];
      })(),
    ),
};

async function prepare(above: (plan: Plan) => Plan) {
  const input = (await compile('SELECT n FROM (VALUES (2), (3), (1)) AS t (n) ORDER BY n DESC')) as Plan;
  const plan = above({ kind: 'transform', name: 'Totals', index: 0, inputs: [input], columns: [total] });
  return executor.prepare(plan, { schemas: schemasOf(), pushdown: true });
}

test('a transform reads its input in order, and a limit keeps its own', async () => {
  const prepared = await prepare((plan) => limit(plan, literal(2n, types.bigint)));
  expect(await collectRows(prepared.run(context, { transforms: [runningTotal] }))).toEqual([[3], [5]]);
});

test('the plan goes on above a transform, and EXPLAIN ANALYZE counts its rows', async () => {
  const prepared = await prepare((plan) =>
    sort(plan, [{ expr: columnRef(total), descending: true, nullsFirst: true }]),
  );
  const bindings = { transforms: [runningTotal] };
  expect(await collectRows(prepared.run(context, bindings))).toEqual([[6], [5], [3]]);
  const text = formatExplain(await prepared.explain(context, bindings, true)).join('\n');
  expect(text).toMatch(/Sort total DESC[^]*Totals of n .*rows=3[^]*Sort \S+ DESC/);
});
