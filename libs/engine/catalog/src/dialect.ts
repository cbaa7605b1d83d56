import {
  type DatabaseIntrospector,
  type Kysely,
  PostgresDialect,
  PostgresIntrospector,
  sql,
  type TableMetadata,
} from 'kysely';
import { SCHEMA } from './tables';

/**
 * Names only the catalog's tables, which is all that the migrator asks. Kysely's own listing looks up every table of the
 * database by name, and fails when another connection creates or drops one meanwhile.
 */
class CatalogIntrospector extends PostgresIntrospector {
  constructor(private readonly db: Kysely<unknown>) {
    super(db);
  }

  override async getTables(): Promise<TableMetadata[]> {
    const query = sql<{ name: string }>`SELECT tablename AS name FROM pg_tables WHERE schemaname = ${SCHEMA}`;
    const { rows } = await query.execute(this.db);
    return rows.map(({ name }) => ({ name, schema: SCHEMA, isView: false, columns: [] }));
  }
}

export class CatalogDialect extends PostgresDialect {
  override createIntrospector(db: Kysely<unknown>): DatabaseIntrospector {
    return new CatalogIntrospector(db);
  }
}
