import type { Insert } from '@trivium/algebra';
import type { Batch } from '@trivium/values';
import { copyTextOfBatches } from '../codec/copy-text';
import type { Connection } from '../driver/connection';
import { quoteName } from '../quote';

/** Below this, a prepared INSERT is quicker than COPY's two further round trips. */
const MIN_COPY_ROWS = 500;

/** COPY would skip rules, refuse views and row security, and overwrite columns that are always generated. */
const BEHAVES_AS_INSERT = `
  SELECT FROM pg_class c
  WHERE c.oid = to_regclass($1) AND relkind IN ('r', 'p') AND NOT relhasrules AND NOT relrowsecurity
    AND NOT EXISTS (SELECT FROM pg_attribute WHERE attrelid = c.oid AND attidentity = 'a' AND attname = ANY ($2))`;

/** Inserts by COPY and gives the count, or does nothing where COPY does not pay or would mean something else. */
export async function tryBulkInsert(
  db: Connection,
  insert: Insert,
  inputs: readonly (readonly Batch[])[] = [],
): Promise<number | undefined> {
  const batches = (insert.input.kind === 'input' && inputs[insert.input.index]) || [];
  if (batches.reduce((rows, batch) => rows + batch.length, 0) < MIN_COPY_ROWS) return undefined;
  const table = quoteName(insert.entity.namespace.container, insert.entity.name);
  const names = insert.fields.map((field) => field.name);
  if (names.length === 0 || (await db.run(BEHAVES_AS_INSERT, [table, names])) === 0) return undefined;
  return db.copyText(`${table} (${names.map((name) => quoteName(name)).join(', ')})`, copyTextOfBatches(batches));
}
