import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { corpusPath } from '../support/corpora';
import { parseRecords, runRecord } from '../support/sqllogictest';
import { startTrivium, type Trivium } from '../support/trivium';
import { knownDifferences } from './sqllogictest-differences';

/** Every statement runs, and every nth query. `npm run test:sqllogictest` runs them all. */
const STRIDE = Number(process.env.TRIVIUM_SQLLOGICTEST_STRIDE ?? 40);

const root = process.env.TRIVIUM_SQLLOGICTEST_DIR ?? corpusPath('sqllogictest');
const files = readdirSync(root, { recursive: true, encoding: 'utf8' })
  .filter((file) => file.endsWith('.test'))
  .sort();

let trivium: Trivium;
const totals = { records: 0, on: 0, off: 0 };

beforeAll(async () => void (trivium = await startTrivium()));
afterAll(async () => {
  console.log(`Of ${totals.records} records, ${totals.on} failed with pushdown on and ${totals.off} with it off.`);
  await trivium.stop();
});

test.for(files)('%s', { timeout: 3_600_000 }, async (file) => {
  await trivium.client.sql('DROP NAMESPACE IF EXISTS logic; CREATE NAMESPACE logic');
  const clients = {
    on: await trivium.connect({ namespace: 'logic' }),
    off: await trivium.connect({ namespace: 'logic' }),
  };
  await clients.off.sql("SET pushdown = 'off'");

  const surprises: string[] = [];
  const records = parseRecords(readFileSync(join(root, file), 'utf8'));
  for (const record of records.filter(({ kind }, index) => kind === 'statement' || index % STRIDE === 0)) {
    // Writes ignore the setting, so a statement runs once and counts for both.
    const on = runRecord(clients.on, record);
    const faults = await Promise.all([on, record.kind === 'query' ? runRecord(clients.off, record) : on]);
    totals.records++;
    for (const [index, mode] of (['on', 'off'] as const).entries()) {
      if (faults[index] === undefined) continue;
      totals[mode]++;
      if (!knownDifferences.has(`${file}:${record.line}`))
        surprises.push(`${file}:${record.line} (${mode}) ${faults[index]}\n${record.sql}`);
    }
  }
  await Promise.all([clients.on.close(), clients.off.close()]);
  expect(surprises.join('\n\n')).toBe('');
});
