import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { adapter } from '@trivium/adapter-postgres';
import { type Column, type Plan, walk } from '@trivium/algebra';
import { createMerge } from '@trivium/merge';
import { batchOf, collectRows, type Row } from '@trivium/values';
import { startPostgres } from '../../support/postgres';

/** Runs a plan over one input in each engine. */
export async function startEngines() {
  const server = await startPostgres();
  // A linguistic collation, which nothing may depend on.
  const url = await server.createDatabase("TEMPLATE template0 LOCALE_PROVIDER icu ICU_LOCALE 'en'");
  const backend = await adapter.open({ url });
  const { capabilities } = await backend.describe();
  const spillDirectory = mkdtempSync(join(tmpdir(), 'trivium-merge-'));
  const merge = createMerge({ memoryBytes: 1 << 28, spillDirectory });
  const { signal } = new AbortController();
  const typesOf = (columns: readonly Column[]) => columns.map((column) => column.type);

  const declares = (operator: string, args: readonly { type: { kind: string } }[], result: { kind: string }) =>
    (capabilities.operators[operator] ?? []).some(
      (support) =>
        (support.result?.some((kind) => kind === result.kind) ?? true) &&
        args.every(
          ({ type }, index) =>
            (support.args?.[index] ?? support.args?.at(-1))?.some((kind) => kind === type.kind) ?? true,
        ),
    );

  return {
    async duckdb(plan: Plan, columns: readonly Column[], rows: readonly Row[]) {
      const input = await merge.load(typesOf(columns), [batchOf(typesOf(columns), rows)], signal);
      return collectRows(merge.run(plan, { inputs: [input] }, signal)).finally(() => input.release());
    },
    postgres: (root: Plan, columns: readonly Column[], rows: readonly Row[]) =>
      collectRows(
        backend.execute({
          fragment: { kind: 'relational', source: 'test', root },
          inputs: [[batchOf(typesOf(columns), rows)]],
        }),
      ),
    /** Whether the adapter declares every operator of the plan, and the kinds that it sorts by. */
    postgresRuns(plan: Plan) {
      let runs = true;
      walk(plan, {
        expr: (expr) => (runs &&= expr.kind !== 'call' || declares(expr.operator, expr.args, expr.type)),
        plan(node) {
          const calls = 'calls' in node ? node.calls : [];
          const keys = calls.flatMap((call) =>
            'orderBy' in call ? call.orderBy.map((key) => key.expr) : call.distinct ? call.args : [],
          );
          runs &&= calls.every((call) => declares(call.operator, call.args, call.column.type));
          runs &&= keys.every(({ type }) => capabilities.keyKinds?.includes(type.kind));
        },
      });
      return runs;
    },
    async stop() {
      await merge.close();
      await backend.close();
      await server.stop();
      rmSync(spillDirectory, { recursive: true, force: true });
    },
  };
}
