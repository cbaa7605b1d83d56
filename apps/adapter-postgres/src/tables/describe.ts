import {
  castValue,
  type EntityDescription,
  type EntitySummary,
  type Field,
  type FieldStatistics,
  type Index,
  type ReferentialAction,
} from '@trivium/algebra';
import { TriviumError } from '@trivium/errors';
import { type DataType, types, type Value, withNullable } from '@trivium/values';
import { z } from 'zod';
import type { Database } from '../driver/database';
import { ServerError } from '../driver/server-error';
import { quoteName } from '../quote';
import { type CatalogColumn, type CatalogRelation, listRelations, queryJson, readRelation } from './catalog';
import { readNote, withoutNote } from './column-notes';
import { type MappedType, mapType } from './native-types';

/** Up to this size a table is counted: statistics lag behind a fresh load, and guess wildly at an empty table. */
const COUNTED_BYTES = 1 << 20;

/** A row's place, and the transaction that wrote it, so that another row that has taken the place is not mistaken for it. */
const ROW_LOCATOR: readonly Field[] = [
  { name: 'tableoid', type: types.bigint, nativeType: 'oid', nativeEquals: '=' },
  { name: 'ctid', type: types.text, nativeType: 'tid', nativeEquals: '=' },
  { name: 'xmin', type: types.text, nativeType: 'xid', nativeEquals: '=' },
];

const actions: Readonly<Record<string, ReferentialAction>> = {
  r: 'restrict',
  c: 'cascade',
  n: 'setNull',
  d: 'setDefault',
};
const views: Readonly<Record<string, EntitySummary['view']>> = { v: 'plain', m: 'materialized' };

const summaryOf = (name: string, kind: string): EntitySummary => ({ name, kind: 'table', view: views[kind] });

export const listTables = async (db: Database, schema: string): Promise<EntitySummary[]> =>
  (await listRelations(db, schema)).map(({ name, kind }) => summaryOf(name, kind));

export function inDeclaredOrder(columns: readonly CatalogColumn[]): CatalogColumn[] {
  const place = (column: CatalogColumn): number => readNote(column.comment).position ?? column.number;
  return columns.toSorted((left, right) => place(left) - place(right));
}

export function typeOfColumn(column: CatalogColumn): MappedType {
  const mapped = mapType(column.base, column.hasOwnCollation);
  const { declared } = readNote(column.comment);
  return {
    ...mapped,
    type: withNullable(declared?.storedAs === column.storedAs ? declared.type : mapped.type, !column.isNotNull),
  };
}

/** PostgreSQL's text for a constant as a value, where Trivium reads that text too. */
export function parseConstant(text: string, type: DataType): Value | undefined {
  try {
    return castValue(text, types.text, type);
  } catch (error) {
    if (error instanceof TriviumError) return undefined;
    throw error;
  }
}

function statisticsOf({ statistics }: CatalogColumn, type: DataType, rows = 0): FieldStatistics | undefined {
  if (!statistics) return undefined;
  const { distinct, nullFraction, averageBytes, bounds } = statistics;
  const [min, max] = bounds.map((bound) => (bound === null ? undefined : parseConstant(bound, type)));
  // A negative count is a share of the rows, and zero means unknown.
  const distinctValues = (distinct < 0 ? Math.round(-distinct * rows) : distinct) || undefined;
  return { distinctValues, nullFraction, averageBytes, min, max };
}

/** A column that the role may not touch stays out of sight, and naming it gets the source's own refusal. */
function fieldOf(column: CatalogColumn, rows: number | undefined): Field {
  const mapped = typeOfColumn(column);
  return {
    name: column.name,
    ...mapped,
    hidden: column.isAccessible ? undefined : true,
    default: column.default?.replace(/^('(?:[^']|'')*')(?:::[\w ()[\],]+)+$/, '$1'),
    generated: column.generated ?? undefined,
    comment: withoutNote(column.comment),
    statistics: statisticsOf(column, mapped.type, rows),
  };
}

const explained = z.array(z.object({ Plan: z.object({ 'Plan Rows': z.number() }) }));

async function estimateRows(db: Database, table: string, relation: CatalogRelation): Promise<number | undefined> {
  if (!relation.isReadable) return undefined;
  const isSmall = ['r', 'm'].includes(relation.kind) && !relation.hasChildren && relation.bytes <= COUNTED_BYTES;
  try {
    if (isSmall) return Number((await db.query(`SELECT count(*) FROM ${table}`))[0]?.[0]);
    return (await queryJson(db, explained, `EXPLAIN (FORMAT JSON) SELECT FROM ${table}`, []))[0]?.[0]?.Plan[
      'Plan Rows'
    ];
  } catch (error) {
    // A view may fail to plan. The statement that reads it will say why.
    if (error instanceof ServerError) return undefined;
    throw error;
  }
}

function rowsPerLookup(index: Index, fields: readonly Field[], rows: number | undefined): number | undefined {
  if (index.unique) return 1;
  const counts = index.fields.map((name) => fields.find((field) => field.name === name)?.statistics?.distinctValues);
  const distinct = Math.max(...counts.map((count) => count ?? 0));
  return rows === undefined || distinct === 0 ? undefined : Math.max(1, rows / distinct);
}

export async function describeTable(
  db: Database,
  schema: string,
  name: string,
): Promise<EntityDescription | undefined> {
  const relation = await readRelation(db, schema, name);
  if (!relation) return undefined;
  const estimatedRows = await estimateRows(db, quoteName(schema, name), relation);
  const fields = inDeclaredOrder(relation.columns).map((column) => fieldOf(column, estimatedRows));
  // A scan of a parent also reads the tables that inherit from it, where its keys do not hold.
  const keysHold = !(relation.kind === 'r' && relation.hasChildren);
  const indexes = relation.indexes.map(({ name, fields, isUnique, isAutomatic }) => ({
    name,
    fields,
    unique: isUnique && keysHold,
    automatic: isAutomatic,
  }));
  return {
    ...summaryOf(name, relation.kind),
    fields,
    comment: relation.comment ?? undefined,
    primaryKey: relation.indexes.find((index) => index.isPrimary && keysHold)?.fields,
    rowLocator: ['r', 'p'].includes(relation.kind) ? ROW_LOCATOR : undefined,
    foreignKeys: relation.foreignKeys.map((key) => ({
      ...key,
      onUpdate: actions[key.onUpdate] ?? 'none',
      onDelete: actions[key.onDelete] ?? 'none',
      deferral: key.deferral ?? undefined,
    })),
    checks: relation.checks,
    indexes: indexes.map((index) => ({ ...index, rowsPerLookup: rowsPerLookup(index, fields, estimatedRows) })),
    estimatedRows,
  };
}
