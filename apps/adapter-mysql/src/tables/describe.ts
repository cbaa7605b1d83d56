import type { EntityDescription, Field } from '@trivium/algebra';
import { quoteName, quoteText } from '../dialect/spelling';
import type { Connection } from '../driver/connection';
import { ServerError } from '../errors';
import {
  type CatalogColumn,
  type CatalogIndex,
  type CatalogTable,
  readChecks,
  readColumns,
  readForeignKeys,
  readIndexes,
  readTable,
  summaryOf,
} from './catalog';
import { type Reading, typeOfColumn } from './native-types';
import { sampleStatistics } from './statistics';

/** Up to this size a table is counted: its statistics lag behind a fresh load. */
const COUNTED_BYTES = 1 << 20;

export const PRIMARY = 'PRIMARY';

/** As SQL. MySQL gives a constant without its quotes, and MariaDB no default as the word NULL. */
function defaultOf(
  { default: text, extra = '', collation }: CatalogColumn,
  { isMariaDb }: Reading,
): string | undefined {
  if (text === undefined || isMariaDb) return text === 'NULL' ? undefined : text;
  return collation !== undefined && !extra.includes('DEFAULT_GENERATED') ? quoteText(text) : text;
}

function fieldOf(column: CatalogColumn, reading: Reading, holdsJson: boolean): Field {
  const { name = '', extra = '', expression, comment } = column;
  const numbering = extra.includes('auto_increment') ? 'byDefault' : undefined;
  return {
    name,
    ...typeOfColumn(column, reading, holdsJson),
    hidden: extra.includes('INVISIBLE') || undefined,
    default: expression || defaultOf(column, reading),
    generated: expression ? 'expression' : numbering,
    comment: comment || undefined,
  };
}

/** The login may be allowed to write a table that it cannot read. */
const ifAllowed = <T>(work: Promise<T>): Promise<T | undefined> =>
  work.catch((error: unknown) => {
    if (error instanceof ServerError) return undefined;
    throw error;
  });

async function countRows(connection: Connection, name: string, table: CatalogTable): Promise<number | undefined> {
  if (table.type === 'VIEW') return undefined;
  const [counted] =
    Number(table.bytes) <= COUNTED_BYTES
      ? ((await ifAllowed(connection.select({ rows: 'count(*)' }, `FROM ${name}`))) ?? [])
      : [];
  return Number(counted?.rows ?? table.rows ?? 0);
}

/** An index knows the distinct values of its first column better than a sample does. */
function withCardinality(field: Field, indexes: readonly CatalogIndex[], rows: number): Field {
  const leading = indexes.filter(({ fields }) => fields[0] === field.name);
  const isKey = leading.some(({ isUnique, fields }) => isUnique && fields.length === 1);
  const known = isKey
    ? rows
    : Math.min(rows, Math.max(0, ...leading.map(({ cardinalities }) => cardinalities[0] ?? 0)));
  return known > 1 ? { ...field, statistics: { ...field.statistics, distinctValues: known } } : field;
}

export async function describeTable(
  connection: Connection,
  reading: Reading,
  database: string,
  name: string,
): Promise<EntityDescription | undefined> {
  const table = await readTable(connection, database, name);
  if (!table) return undefined;
  const checks = await readChecks(connection, reading.isMariaDb, database, name);
  const jsonCheck = ({ name = '' }: CatalogColumn): string => `json_valid(${quoteName(name)})`;
  const plain = (await readColumns(connection, database, name)).map((column) =>
    fieldOf(
      column,
      reading,
      checks.some(({ condition }) => condition === jsonCheck(column)),
    ),
  );
  const indexes = await readIndexes(connection, database, name);
  const primaryKey = indexes.find((index) => index.name === PRIMARY)?.fields;
  const foreignKeys = await readForeignKeys(connection, database, name);
  const quoted = quoteName(database, name);
  const rows = await countRows(connection, quoted, table);
  const sample = rows && (await ifAllowed(sampleStatistics(connection, quoted, plain, primaryKey ?? [], rows)));
  const fields = plain.map((field, index) =>
    sample ? withCardinality({ ...field, statistics: sample[index] }, indexes, rows) : field,
  );
  return {
    ...summaryOf(name, table.type),
    fields,
    comment: table.type === 'VIEW' ? undefined : table.comment || undefined,
    primaryKey,
    foreignKeys,
    checks,
    indexes: indexes.map(({ name, fields, isUnique, cardinalities }) => ({
      name,
      fields,
      unique: isUnique,
      automatic: name === PRIMARY || foreignKeys.some((key) => key.name === name),
      rowsPerLookup: isUnique ? 1 : rows && Math.max(1, rows / Math.max(1, cardinalities.at(-1) ?? 1)),
    })),
    estimatedRows: rows,
  };
}
