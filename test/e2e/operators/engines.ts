import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { adapter } from '@trivium/adapter-postgres';
import { type Column, type Expr, outputColumns, type Plan, signaturesFor, walk } from '@trivium/algebra';
import type { Backend } from '@trivium/contracts';
import { hasCode } from '@trivium/errors';
import { createMerge } from '@trivium/merge';
import { batchOf, collectRows, type DataType, type Row } from '@trivium/values';
import { startPostgres } from '../../support/postgres';

export interface Engine {
  readonly name: string;
  /** The operators of which it has run a case. */
  readonly ran: Set<string>;
  runs(plan: Plan): boolean;
  /** Over one input. Undefined if it refuses one of the values by name, as one that it cannot hold. */
  run(plan: Plan, columns: readonly Column[], rows: readonly Row[]): Promise<Row[] | undefined>;
}

const typesOf = (columns: readonly Column[]) => columns.map((column) => column.type);

/** @param lacking matches the source's refusal of a value */
export async function sourceEngine(name: string, backend: Backend, lacking?: RegExp): Promise<Engine> {
  const { capabilities } = await backend.describe();
  const declares = (operator: string, args: readonly Expr[], type: DataType) =>
    signaturesFor(capabilities, operator, args, type).length > 0;
  const holds = ({ type }: Column) => !lacking || capabilities.constantKinds?.includes(type.kind) === true;
  return {
    name,
    ran: new Set(),
    /** Whether the adapter declares every operator of the plan, and the kinds that it sorts by. */
    runs(plan) {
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
          runs &&= outputColumns(node).every(holds);
        },
      });
      return runs;
    },
    async run(root, columns, rows) {
      const inputs = [[batchOf(typesOf(columns), rows)]];
      try {
        return await collectRows(backend.execute({ fragment: { kind: 'relational', source: 'test', root }, inputs }));
      } catch (error) {
        if (hasCode(error, 'NOT_SUPPORTED') && lacking?.test(error.message)) return undefined;
        throw error;
      }
    },
  };
}

/** The two that need nothing but Node. */
export async function startEngines() {
  const server = await startPostgres();
  // A linguistic collation, which nothing may depend on.
  const url = await server.createDatabase("TEMPLATE template0 LOCALE_PROVIDER icu ICU_LOCALE 'en'");
  const backend = await adapter.open({ url });
  const spillDirectory = mkdtempSync(join(tmpdir(), 'trivium-merge-'));
  const merge = createMerge({ memoryBytes: 1 << 28, spillDirectory });
  const { signal } = new AbortController();
  const duckdb: Engine = {
    name: 'duckdb',
    ran: new Set(),
    runs: () => true,
    async run(plan, columns, rows) {
      const input = await merge.load(typesOf(columns), [batchOf(typesOf(columns), rows)], signal);
      return collectRows(merge.run(plan, { inputs: [input] }, signal)).finally(() => input.release());
    },
  };
  return {
    duckdb,
    postgres: await sourceEngine('postgres', backend),
    async stop() {
      await merge.close();
      await backend.close();
      await server.stop();
      rmSync(spillDirectory, { recursive: true, force: true });
    },
  };
}
