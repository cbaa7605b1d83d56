import { z } from 'zod';
import type { Database } from '../driver/database';
import { declaredColumnName } from './column-names';
import { baseTypeSchema, baseTypeSql } from './native-types';

/** Tables, partitioned and foreign tables, views and materialized views. */
const RELATION_KINDS = `('r', 'p', 'f', 'v', 'm')`;

const columnName = z.string().transform(declaredColumnName);

const column = z.object({
  name: columnName,
  number: z.number(),
  base: baseTypeSchema,
  storedAs: z.string(),
  hasOwnCollation: z.boolean(),
  isNotNull: z.boolean(),
  isAccessible: z.boolean(),
  default: z.string().nullable(),
  generated: z.enum(['always', 'byDefault', 'expression']).nullable(),
  comment: z.string().nullable(),
  statistics: z
    .object({
      distinct: z.number(),
      nullFraction: z.number(),
      averageBytes: z.number(),
      bounds: z.array(z.string().nullable()),
    })
    .nullable(),
});

const names = z.array(columnName);

const relation = z.object({
  kind: z.string(),
  comment: z.string().nullable(),
  hasChildren: z.boolean(),
  isReadable: z.boolean(),
  bytes: z.number(),
  columns: z.array(column),
  indexes: z.array(
    z.object({
      name: z.string(),
      fields: names,
      isUnique: z.boolean(),
      isPrimary: z.boolean(),
      isAutomatic: z.boolean(),
    }),
  ),
  foreignKeys: z.array(
    z.object({
      name: z.string(),
      fields: names,
      referenced: z.object({ container: z.string(), entity: z.string(), fields: names }),
      onUpdate: z.string(),
      onDelete: z.string(),
      deferral: z.enum(['immediate', 'deferred']).nullable(),
    }),
  ),
  checks: z.array(z.object({ name: z.string(), condition: z.string() })),
});

export type CatalogColumn = z.infer<typeof column>;
export type CatalogRelation = z.infer<typeof relation>;

const columnNames = (table: string, numbers: string): string => `ARRAY(
  SELECT attname FROM unnest(${numbers}) WITH ORDINALITY k (number, place)
  JOIN pg_attribute ON attrelid = ${table} AND attnum = number ORDER BY place)`;

const COLUMNS = `
  SELECT json_build_object(
    'name', a.attname, 'number', a.attnum, 'base', ${baseTypeSql('a.atttypid', 'a.atttypmod')},
    'storedAs', format_type(a.atttypid, a.atttypmod),
    'hasOwnCollation', a.attcollation NOT IN (0, 100),
    'isNotNull', a.attnotnull AND c.relkind <> 'f',
    'isAccessible', has_column_privilege(c.oid, a.attnum, 'SELECT, INSERT'),
    'default', CASE WHEN a.attidentity <> '' THEN 'GENERATED AS IDENTITY'
      ELSE (SELECT pg_get_expr(adbin, adrelid) FROM pg_attrdef WHERE adrelid = c.oid AND adnum = a.attnum) END,
    'generated', CASE WHEN a.attidentity = 'a' THEN 'always' WHEN a.attidentity = 'd' THEN 'byDefault'
      WHEN a.attgenerated <> '' THEN 'expression' END,
    'comment', col_description(c.oid, a.attnum),
    'statistics', (
      SELECT json_build_object('distinct', n_distinct, 'nullFraction', null_frac, 'averageBytes', avg_width,
        'bounds', ARRAY[bounds[1], bounds[cardinality(bounds)]])
      FROM pg_stats s, LATERAL (
        SELECT CASE WHEN typcategory IN ('N', 'D') THEN coalesce(histogram_bounds::text, '{}')::text[] END
        FROM pg_type WHERE oid = a.atttypid) h (bounds)
      WHERE s.schemaname = n.nspname AND s.tablename = c.relname AND s.attname = a.attname
      ORDER BY inherited DESC LIMIT 1))
  FROM pg_attribute a WHERE a.attrelid = c.oid AND a.attnum > 0 AND NOT a.attisdropped ORDER BY a.attnum`;

/** Those on expressions are left out, and one that is partial or can be deferred is no key. */
const INDEXES = `
  SELECT json_build_object(
    'name', x.relname, 'fields', ${columnNames('c.oid', '(i.indkey::int2[])[0:i.indnkeyatts - 1]')},
    'isUnique', i.indisunique AND i.indimmediate AND i.indpred IS NULL, 'isPrimary', i.indisprimary,
    'isAutomatic', EXISTS (SELECT FROM pg_constraint WHERE conrelid = c.oid AND conindid = x.oid AND contype <> 'f'))
  FROM pg_index i JOIN pg_class x ON x.oid = i.indexrelid
  WHERE i.indrelid = c.oid AND i.indisvalid AND i.indexprs IS NULL ORDER BY x.relname`;

/** Older schemas declare a key on each partition. It is a relationship of the whole table, under the first of its names. */
const FOREIGN_KEYS = `
  SELECT DISTINCT ON (own_name, fields, f.confrelid, f.confkey) json_build_object(
    'name', f.conname, 'fields', fields,
    'referenced', json_build_object(
      'container', rn.nspname, 'entity', r.relname, 'fields', ${columnNames('r.oid', 'f.confkey')}),
    'onUpdate', f.confupdtype, 'onDelete', f.confdeltype,
    'deferral', CASE WHEN f.condeferred THEN 'deferred' WHEN f.condeferrable THEN 'immediate' END)
  FROM pg_constraint f JOIN pg_class r ON r.oid = f.confrelid JOIN pg_namespace rn ON rn.oid = r.relnamespace,
    LATERAL (SELECT ${columnNames('f.conrelid', 'f.conkey')}, CASE f.conrelid WHEN c.oid THEN f.conname END) k (fields, own_name)
  WHERE f.conrelid = ANY (ARRAY(SELECT relid::oid FROM pg_partition_tree(c.oid)) || c.oid) AND f.contype = 'f' AND f.conparentid = 0
  ORDER BY own_name, fields, f.confrelid, f.confkey, f.conname`;

/** Those that enforce a declared type are part of that type. */
const CHECKS = `
  SELECT json_build_object('name', conname, 'condition', pg_get_expr(conbin, conrelid, true))
  FROM pg_constraint WHERE conrelid = c.oid AND contype = 'c' AND conname NOT LIKE 'trivium$%' ORDER BY conname`;

const RELATION = `
  SELECT json_build_object(
    'comment', obj_description(c.oid, 'pg_class'),
    'kind', c.relkind, 'hasChildren', c.relhassubclass, 'bytes', coalesce(pg_relation_size(c.oid), 0),
    'isReadable', has_any_column_privilege(c.oid, 'SELECT') AND c.relispopulated,
    'columns', ARRAY(${COLUMNS}), 'indexes', ARRAY(${INDEXES}), 'foreignKeys', ARRAY(${FOREIGN_KEYS}),
    'checks', ARRAY(${CHECKS}))
  FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
  WHERE n.nspname = $1::text AND c.relname = $2::text AND c.relkind IN ${RELATION_KINDS}`;

/** Runs a query whose one column is JSON. */
export async function queryJson<T>(
  db: Database,
  schema: z.ZodType<T>,
  text: string,
  parameters: string[],
): Promise<T[]> {
  const rows = await db.query(text, parameters);
  return rows.map(([json]) => schema.parse(JSON.parse(z.string().parse(json))));
}

/** One round trip, which looks at no other table's columns. */
export const readRelation = async (db: Database, schema: string, name: string): Promise<CatalogRelation | undefined> =>
  (await queryJson(db, relation, RELATION, [schema, name]))[0];

export async function listRelations(db: Database, schema: string): Promise<{ name: string; kind: string }[]> {
  const rows = await db.query(
    `SELECT c.relname, c.relkind::text FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
     WHERE n.nspname = $1::text AND c.relkind IN ${RELATION_KINDS} ORDER BY c.relname`,
    [schema],
  );
  return z
    .array(z.tuple([z.string(), z.string()]))
    .parse(rows)
    .map(([name, kind]) => ({ name, kind }));
}
