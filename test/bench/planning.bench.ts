import { adapter } from '@trivium/adapter-postgres';
import type { Entity } from '@trivium/algebra';
import { types } from '@trivium/values';
import { test } from 'vitest';
import { compile, executor, field, schemasOf, table } from '../support/optimiser/planning';
import { startPostgres } from '../support/postgres';
import { loadTpch, TPCH_QUERIES, TPCH_TABLES, tpchQuery } from '../support/tpch';
import { median } from './measure';

/** Processor time from algebra to steps. Each run compiles anew, so that nothing derived is remembered. */
async function planningMillis(text: string, entities: readonly Entity[], runs: number): Promise<number> {
  const [schemas, times] = [schemasOf(entities), [] as number[]];
  const anywhere: typeof schemas.entity = async (_, name) => entities.find((entity) => entity.name === name);
  for (let run = 0; run < runs; run++) {
    const root = await compile(text, { ...schemas, entity: anywhere });
    const start = process.cpuUsage();
    await executor.prepare(root, { schemas, pushdown: true });
    const { user, system } = process.cpuUsage(start);
    times.push((user + system) / 1000);
  }
  return median(times);
}

test('planning TPC-H over two sources', async () => {
  const postgres = await startPostgres();
  const url = await postgres.createDatabase();
  await loadTpch(url, 0.01);
  const backend = await adapter.open({ url });
  const entities: Entity[] = [];
  for (const name of TPCH_TABLES) {
    const { namespace } = table(['lineitem', 'part', 'partsupp'].includes(name) ? 'shop' : 'crm', name, 1);
    entities.push({ ...(await backend.describeEntity('public', name))!, namespace });
  }
  await backend.close();
  await postgres.stop();

  const times = new Map<string, number>();
  for (const query of TPCH_QUERIES) {
    times.set(query, await planningMillis(tpchQuery(query), entities, 11));
  }
  console.log([...times].map(([query, millis]) => `${query} ${millis.toFixed(1)}`).join(', '));
  console.log(
    `TPC-H: median ${median([...times.values()]).toFixed(1)} ms, slowest ${Math.max(...times.values()).toFixed(1)} ms`,
  );
});

test('planning a join of 64 tables over three sources', async () => {
  const entities = Array.from({ length: 64 }, (_, index) =>
    table(
      ['shop', 'crm', 'erp'][index % 3]!,
      `t${index}`,
      100 * (1 + ((index * 37) % 64)),
      field('next', types.integer),
    ),
  );
  const shapes: Record<string, (index: number) => string> = {
    chain: (index) => `t${index - 1}.next = t${index}.id`,
    star: (index) => `t0.next + ${index} = t${index}.id`,
    clique: (index) => `t0.id = t${index}.id`,
  };
  for (const [shape, condition] of Object.entries(shapes)) {
    const conditions = entities.slice(1).map((_, index) => condition(index + 1));
    const text = `SELECT count(*) FROM ${entities.map(({ name }) => name).join(', ')} WHERE ${conditions.join(' AND ')}`;
    console.log(`64 tables, ${shape}: ${(await planningMillis(text, entities, 5)).toFixed(0)} ms`);
  }
});
