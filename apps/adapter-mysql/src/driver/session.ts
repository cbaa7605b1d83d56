import { notSupported } from '@trivium/errors';
import type { Connection } from './connection';

/** What sets one server apart from another. */
export interface Traits {
  readonly isMariaDb: boolean;
  /** It compares by code point, and trailing blanks count. */
  readonly exactCollation: string;
  /** The login's time zone stays as it is, as the source's views, defaults and triggers go by it. */
  readonly isInUtc: boolean;
}

const UTC_NAMES = ['+00:00', 'UTC', 'Etc/UTC'];

/** MariaDB sorts by only the start of a text. This is the length of a TEXT. */
export const MAX_SORTED_LENGTH = 65_535;

export async function readTraits(connection: Connection): Promise<Traits> {
  const [row] = await connection.select({
    version: 'version()',
    zone: "if(@@time_zone = 'SYSTEM', @@system_time_zone, @@time_zone)",
  });
  const version = row?.version ?? '';
  const isMariaDb = version.includes('MariaDB');
  if (version.localeCompare(isMariaDb ? '10.6' : '8.0.19', 'en', { numeric: true }) < 0)
    throw notSupported(`The server's version, ${version},`, { hint: 'It takes MySQL 8.0.19 or MariaDB 10.6.' });
  return {
    isMariaDb,
    exactCollation: isMariaDb ? 'utf8mb4_nopad_bin' : 'utf8mb4_0900_bin',
    isInUtc: UTC_NAMES.includes(row?.zone ?? ''),
  };
}

/** Makes a session mean what the dialect takes it to mean, whatever the server's defaults are. */
export function sessionSetup({ isMariaDb, exactCollation }: Traits, lockMillis: number): string[] {
  const lockSeconds = Math.ceil(lockMillis / 1000);
  const settings = {
    sql_mode: "'STRICT_ALL_TABLES,ERROR_FOR_DIVISION_BY_ZERO,NO_AUTO_VALUE_ON_ZERO,NO_ENGINE_SUBSTITUTION'",
    autocommit: 1,
    completion_type: 0,
    sql_auto_is_null: 0,
    sql_safe_updates: 0,
    sql_quote_show_create: 1,
    sql_select_limit: 2n ** 64n - 1n,
    div_precision_increment: 30,
    sort_buffer_size: 16 << 20,
    innodb_lock_wait_timeout: lockSeconds,
    lock_wait_timeout: lockSeconds,
    // A slow reader holds the server back for as long as it likes.
    net_write_timeout: 31_536_000,
    ...(isMariaDb
      ? // Without this level it has no hash joins.
        { max_sort_length: 4 * MAX_SORTED_LENGTH, join_cache_level: 4, join_buffer_size: 16 << 20 }
      : // Past this memory, a long list of keys would scan the table.
        { information_schema_stats_expiry: 0, range_optimizer_max_mem_size: 128 << 20, join_buffer_size: 16 << 20 }),
  };
  const assignments = Object.entries(settings).map(([name, value]) => `SESSION ${name} = ${value}`);
  return [
    `SET NAMES utf8mb4 COLLATE ${exactCollation}, ${assignments.join(', ')}`,
    'SET SESSION TRANSACTION ISOLATION LEVEL READ COMMITTED',
  ];
}
