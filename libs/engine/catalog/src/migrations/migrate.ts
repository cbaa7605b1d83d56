import { messageOf, TriviumError } from '@trivium/errors';
import { type Migration, Migrator, type RawBuilder, sql } from 'kysely';
import { type Queries, SCHEMA } from '../tables';
import { steps } from './steps';

/**
 * Brings the catalog to today's format. Several gateways may do so at once.
 *
 * The table `format` is the record that every release reads and writes: by it an older gateway refuses a newer
 * catalog. Kysely's own record follows it, and is missing from a catalog that the first release made.
 */
export async function migrate(db: Queries): Promise<void> {
  const stored = await storedFormat(db);
  if (stored === steps.length) return;
  if (stored > steps.length) {
    throw new TriviumError(
      'INVALID_CONFIGURATION',
      `The catalog has format ${stored}, and this Trivium reads up to ${steps.length}. Upgrade Trivium.`,
    );
  }
  const migrations = Object.fromEntries(
    steps.map((step, index) => [String(index + 1).padStart(4, '0'), migrationTo(index + 1, step)]),
  );
  const migrator = new Migrator({
    db,
    provider: { getMigrations: async () => migrations },
    migrationTableSchema: SCHEMA,
    migrationTableName: 'migrations',
    migrationLockTableName: 'migrations_lock',
  });
  const { error } = await migrator.migrateToLatest();
  if (error !== undefined) throw new Error(`it could not be brought to format ${steps.length}: ${messageOf(error)}`);
}

const migrationTo = (version: number, step: RawBuilder<unknown>): Migration => ({
  async up(db: Queries) {
    // The first release takes this lock, and not Kysely's.
    await sql`SELECT pg_advisory_xact_lock(hashtextextended('trivium_catalog.format', 0))`.execute(db);
    await sql`CREATE TABLE IF NOT EXISTS trivium_catalog.format (version integer PRIMARY KEY)`.execute(db);
    if ((await storedFormat(db)) >= version) return;
    await step.execute(db);
    await db.withSchema(SCHEMA).insertInto('format').values({ version }).execute();
  },
});

/** Zero in a database that has no catalog yet. */
async function storedFormat(db: Queries): Promise<number> {
  const { exists } = await db
    .selectNoFrom(sql<boolean>`to_regclass('trivium_catalog.format') IS NOT NULL`.as('exists'))
    .executeTakeFirstOrThrow();
  if (!exists) return 0;
  const { version } = await db
    .withSchema(SCHEMA)
    .selectFrom('format')
    .select((eb) => eb.fn.max<number | null>('version').as('version'))
    .executeTakeFirstOrThrow();
  return version ?? 0;
}
