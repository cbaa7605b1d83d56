import { divisibleScan, type Scan } from '@trivium/algebra';
import { type FragmentRequest, NO_PARTS, type Parts } from '@trivium/contracts';
import { TriviumError } from '@trivium/errors';
import type { Batch, Batches } from '@trivium/values';
import type { Connection } from './driver/connection';
import type { Pool } from './driver/pool';
import { checkReachable } from './namespaces';
import { quoteName } from './quote';
import { quoteField } from './tables/column-names';
import { readField } from './tables/conversions';

// A part is a range of a table's pages, read under a snapshot that one connection exports and keeps. Its name is
// `snapshot:from:to`, and the last part has no `to`.

export interface Pages {
  readonly from: string;
  readonly to?: string;
}

const BEGIN = 'BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY';

/** Each partition is cut at the same pages. Views and foreign tables have none, and give NULL. */
const PAGES_AND_SNAPSHOT = `
  WITH RECURSIVE tree (oid) AS (
    SELECT CAST(CAST($1 AS regclass) AS oid) UNION SELECT inhrelid FROM pg_inherits JOIN tree ON inhparent = tree.oid)
  SELECT CASE WHEN bool_and(relkind IN ('r', 'm', 'p'))
           THEN max(pg_relation_size(oid)) / CAST(current_setting('block_size') AS bigint) END,
         pg_export_snapshot()
  FROM tree JOIN pg_class USING (oid)`;

const tableOf = ({ entity }: Scan): string => quoteName(entity.namespace.container, entity.name);

export async function cutTable(pool: Pool, { fragment }: FragmentRequest, most: number): Promise<Parts> {
  const scan = divisibleScan(fragment);
  // Statements that each held a snapshot and waited for connections to read it could use up the pool.
  const count = Math.min(most, Math.floor(pool.room / 2) - 1);
  if (scan?.entity.kind !== 'table' || count < 2) return NO_PARTS;
  checkReachable(scan.entity.namespace.container);
  const connection = await pool.acquire();
  const release = (): void => void connection.undo().then(() => pool.release(connection));
  try {
    // The lock that this takes keeps rows from being moved to other pages.
    await connection.control(`${BEGIN}; SELECT FROM ${tableOf(scan)} LIMIT 0`);
    const [[pages, snapshot] = []] = await connection.query(PAGES_AND_SNAPSHOT, [tableOf(scan)]);
    if (typeof snapshot === 'string' && Number(pages) >= count) {
      const startOf = (part: number): number => Math.floor((Number(pages) * part) / count);
      const nameOf = (part: number): string =>
        `${snapshot}:${startOf(part)}:${part + 1 < count ? startOf(part + 1) : ''}`;
      return { names: Array.from({ length: count }, (_, part) => nameOf(part)), release };
    }
  } catch (error) {
    release();
    throw error;
  }
  release();
  return NO_PARTS;
}

export async function* readPart(
  connection: Connection,
  name: string,
  read: (pages: Pages) => Batches,
): AsyncGenerator<Batch> {
  const [, snapshot, from, to] = /^([\dA-F-]+):(\d+):(\d+)?$/.exec(name) ?? [];
  if (!from) throw new TriviumError('PROTOCOL_ERROR', 'That is not the name of a part.');
  try {
    await connection.control(`${BEGIN}; SET TRANSACTION SNAPSHOT '${snapshot}'`);
    yield* read({ from, to });
  } finally {
    await connection.undo();
  }
}

export function pagesSql(scan: Scan, { from, to }: Pages): string {
  const columns = scan.columns.map(({ field }) => readField(field, `t.${quoteField(field)}`));
  const end = to === undefined ? '' : ` AND t.ctid < '(${to},0)'`;
  return `SELECT ${columns.join(', ')} FROM ${tableOf(scan)} AS t WHERE t.ctid >= '(${from},0)'${end}`;
}
