import type { EntitySummary, ForeignKey, ReferentialAction } from '@trivium/algebra';
import type { Container } from '@trivium/contracts';
import { TriviumError } from '@trivium/errors';
import { quoteText } from '../dialect/spelling';
import type { Connection, TextRow } from '../driver/connection';

const SYSTEM_DATABASES = ['information_schema', 'mysql', 'performance_schema', 'sys'];

export function checkReachable(database: string): void {
  if (SYSTEM_DATABASES.includes(database.toLowerCase()))
    throw new TriviumError('PERMISSION_DENIED', `The database name "${database}" is reserved.`);
}

/** MariaDB finds one table quickly only by a plain equality, which there is blind to case. */
const named = (column: string, name: string): string =>
  `${column} = ${quoteText(name)} AND cast(${column} AS binary) = cast(${quoteText(name)} AS binary)`;

const ofTable = (database: string, table: string, schemaColumn = 'table_schema'): string =>
  `WHERE ${schemaColumn} = ${quoteText(database)} AND ${named('table_name', table)}`;

export async function listDatabases(connection: Connection): Promise<Container[]> {
  const rows = await connection.select(
    { name: 'schema_name', current: 'database()' },
    'FROM information_schema.schemata ORDER BY 1',
  );
  return rows
    .map(({ name = '', current }): Container => ({ name, model: 'relational', isDefault: name === current }))
    .filter(({ name }) => !SYSTEM_DATABASES.includes(name));
}

export const summaryOf = (name: string, type: string | undefined): EntitySummary => ({
  name,
  kind: 'table',
  view: type === 'VIEW' ? 'plain' : undefined,
});

export async function listTables(connection: Connection, database: string): Promise<EntitySummary[]> {
  checkReachable(database);
  const rows = await connection.select(
    { name: 'table_name', type: 'table_type' },
    `FROM information_schema.tables WHERE table_schema = ${quoteText(database)} AND table_type <> 'SEQUENCE' ORDER BY 1`,
  );
  return rows.map(({ name = '', type }) => summaryOf(name, type));
}

const TABLE = {
  type: 'table_type',
  rows: 'table_rows',
  bytes: 'data_length',
  comment: 'table_comment',
  nextId: '`auto_increment`',
};

export type CatalogTable = TextRow<keyof typeof TABLE>;

export async function readTable(
  connection: Connection,
  database: string,
  table: string,
): Promise<CatalogTable | undefined> {
  checkReachable(database);
  return (await connection.select(TABLE, `FROM information_schema.tables ${ofTable(database, table)}`))[0];
}

/** Such as MyISAM. */
export async function engineWithoutTransactions(
  connection: Connection,
  database: string,
  table: string,
): Promise<string | undefined> {
  const [row] = await connection.select(
    { engine: 'engine' },
    `FROM information_schema.tables ${ofTable(database, table)}
     AND engine IN (SELECT engine FROM information_schema.engines WHERE transactions = 'NO')`,
  );
  return row?.engine;
}

const COLUMN = {
  name: 'column_name',
  dataType: 'data_type',
  /** With its size, its labels and UNSIGNED. */
  columnType: 'column_type',
  collation: 'collation_name',
  isNullable: 'is_nullable',
  default: 'column_default',
  expression: 'generation_expression',
  extra: 'extra',
  comment: 'column_comment',
};

export type CatalogColumn = TextRow<keyof typeof COLUMN>;

export const readColumns = (connection: Connection, database: string, table: string): Promise<CatalogColumn[]> =>
  connection.select(COLUMN, `FROM information_schema.columns ${ofTable(database, table)} ORDER BY ordinal_position`);

function groupByName<Row extends TextRow<'name'>>(rows: readonly Row[]): [string, Row[]][] {
  const groups = new Map<string, Row[]>();
  for (const row of rows) groups.set(row.name ?? '', [...(groups.get(row.name ?? '') ?? []), row]);
  return [...groups];
}

export interface CatalogIndex {
  readonly name: string;
  readonly fields: readonly string[];
  readonly isUnique: boolean;
  /** The distinct values of its first column, then of its first two, and so on. */
  readonly cardinalities: readonly number[];
}

/** Those that find rows by their columns' values: not FULLTEXT, not SPATIAL, and not on expressions. */
export async function readIndexes(connection: Connection, database: string, table: string): Promise<CatalogIndex[]> {
  const rows = await connection.select(
    { name: 'index_name', field: 'column_name', allowsRepeats: 'non_unique', cardinality: 'cardinality' },
    `FROM information_schema.statistics ${ofTable(database, table)} AND index_type IN ('BTREE', 'HASH')
     ORDER BY index_name, seq_in_index`,
  );
  return groupByName(rows)
    .filter(([, parts]) => parts.every(({ field }) => field !== undefined))
    .map(([name, parts]) => ({
      name,
      fields: parts.map(({ field = '' }) => field),
      isUnique: parts[0]?.allowsRepeats === '0',
      cardinalities: parts.map(({ cardinality }) => Number(cardinality ?? 0)),
    }));
}

const actions: Readonly<Record<string, ReferentialAction>> = {
  RESTRICT: 'restrict',
  CASCADE: 'cascade',
  'SET NULL': 'setNull',
  'SET DEFAULT': 'setDefault',
};

export async function readForeignKeys(connection: Connection, database: string, table: string): Promise<ForeignKey[]> {
  const columns = await connection.select(
    {
      name: 'constraint_name',
      field: 'column_name',
      container: 'referenced_table_schema',
      entity: 'referenced_table_name',
      target: 'referenced_column_name',
    },
    `FROM information_schema.key_column_usage ${ofTable(database, table)} AND referenced_table_name IS NOT NULL
     ORDER BY constraint_name, ordinal_position`,
  );
  if (columns.length === 0) return [];
  const rules = await connection.select(
    { name: 'constraint_name', onUpdate: 'update_rule', onDelete: 'delete_rule' },
    `FROM information_schema.referential_constraints ${ofTable(database, table, 'constraint_schema')}`,
  );
  return groupByName(columns).map(([name, parts]) => {
    const { container = '', entity = '' } = parts[0] ?? {};
    const { onUpdate = '', onDelete = '' } = rules.find((rule) => rule.name === name) ?? {};
    return {
      name,
      fields: parts.map(({ field = '' }) => field),
      referenced: { container, entity, fields: parts.map(({ target = '' }) => target) },
      onUpdate: actions[onUpdate] ?? 'none',
      onDelete: actions[onDelete] ?? 'none',
    };
  });
}

export async function readChecks(
  connection: Connection,
  isMariaDb: boolean,
  database: string,
  table: string,
): Promise<{ name: string; condition: string }[]> {
  // Only MariaDB's list of checks names their tables.
  const tables = isMariaDb
    ? ''
    : 'JOIN information_schema.table_constraints USING (constraint_schema, constraint_name)';
  const rows = await connection.select(
    { name: 'constraint_name', condition: 'check_clause' },
    `FROM information_schema.check_constraints ${tables} ${ofTable(database, table, 'constraint_schema')}`,
  );
  return rows.map(({ name = '', condition = '' }) => ({ name, condition }));
}
