import type { Model, NamespaceRef } from '@trivium/algebra';
import type { Container } from '@trivium/contracts';
import { notSupported, TriviumError } from '@trivium/errors';
import { z } from 'zod';
import type { Database } from './driver/database';
import { isUpkeepRefused } from './driver/server-error';
import type { ModelStore } from './model-store';
import type { PostgresOptions } from './options';
import { quoteName, quoteText } from './quote';
import { modelStores } from './stores';

/** Holds the adapter's own tables. It is no namespace, so no statement can name them. */
export const PRIVATE_SCHEMA = '_trivium';

/** A schema that holds collections or a graph says so in this table's one row. */
const FORMAT_TABLE = 'trivium$format';

const formats = z.array(z.tuple([z.enum(['document', 'graph']), z.number()]));
const schemaRows = z.array(z.tuple([z.string(), z.boolean(), z.boolean()]));

const isReserved = (schema: string): boolean =>
  schema.split('$')[0] === PRIVATE_SCHEMA || schema === 'information_schema' || schema.startsWith('pg_');

export function checkReachable(schema: string): void {
  if (isReserved(schema)) throw new TriviumError('PERMISSION_DENIED', `The schema name "${schema}" is reserved.`);
}

export function storeOf(model: Model): ModelStore {
  const store = modelStores[model];
  if (!store) throw notSupported(`This operation on a ${model} namespace`);
  return store;
}

/** Keeps adapters that set up the same thing apart, until the transaction ends. */
export const lockFor = (db: Database, name: string): Promise<number> =>
  db.run('SELECT pg_advisory_xact_lock(hashtextextended($1, 0))', [`trivium:${name}`]);

const HAS_FORMAT = `EXISTS (
  SELECT FROM pg_class WHERE relnamespace = n.oid AND relname = '${FORMAT_TABLE}' AND has_table_privilege(oid, 'SELECT'))`;

async function readFormat(db: Database, schema: string): Promise<z.infer<typeof formats>[number] | undefined> {
  const marked = await db.query(`SELECT 1 FROM pg_namespace n WHERE nspname = $1 AND ${HAS_FORMAT}`, [schema]);
  if (marked.length === 0) return undefined;
  return formats.parse(await db.query(`SELECT model, version FROM ${quoteName(schema, FORMAT_TABLE)}`))[0];
}

const migrate = (db: Database, schema: string, model: Model): Promise<void> =>
  db.atomically(async () => {
    await lockFor(db, schema);
    const table = quoteName(schema, FORMAT_TABLE);
    const [, version] = (await readFormat(db, schema)) ?? [];
    if (version === undefined) {
      await db.script(`CREATE TABLE ${table} (model text PRIMARY KEY, version integer NOT NULL);
        INSERT INTO ${table} VALUES (${quoteText(model)}, 0)`);
    }
    const { migrations } = storeOf(model);
    for (const script of migrations.slice(version)) await db.script(script(schema));
    await db.run(`UPDATE ${table} SET version = greatest(version, $1)`, [migrations.length]);
  });

export async function createNamespace(db: Database, { container, model }: NamespaceRef): Promise<void> {
  await db.script(`CREATE SCHEMA ${quoteName(container)}`);
  if (model !== 'relational') await migrate(db, container, model);
}

export const dropNamespace = (db: Database, { container }: NamespaceRef): Promise<void> =>
  db.script(`DROP SCHEMA IF EXISTS ${quoteName(container)} CASCADE`);

/** What a schema holds, with its stored format brought up to date. */
export async function modelOf(db: Database, schema: string): Promise<Model> {
  checkReachable(schema);
  const format = await readFormat(db, schema);
  if (!format) return 'relational';
  const [model, version] = format;
  const { migrations, oldestUsableFormat = Infinity } = storeOf(model);
  const latest = migrations.length;
  if (version > latest) {
    throw new TriviumError('NOT_SUPPORTED', `The schema "${schema}" has format ${version}, from a newer Trivium.`);
  }
  try {
    if (version < latest) await migrate(db, schema, model);
  } catch (error) {
    if (version < oldestUsableFormat || !isUpkeepRefused(error)) throw error;
  }
  return model;
}

/** Gives the default schema the model that the source's options name, if it has none yet. */
export async function listContainers(db: Database, options: PostgresOptions): Promise<Container[]> {
  const rows = await db.query(
    `SELECT nspname, (nspname = coalesce($1, current_schema())) IS TRUE, ${HAS_FORMAT}
     FROM pg_namespace n WHERE has_schema_privilege(n.oid, 'USAGE') ORDER BY nspname`,
    [options.schema ?? null],
  );
  const containers: Container[] = [];
  for (const [name, isDefault, isMarked] of schemaRows.parse(rows)) {
    if (isReserved(name)) continue;
    const wanted = isDefault ? options.model : 'relational';
    if (!isMarked && wanted !== 'relational') await migrate(db, name, wanted);
    const [model = wanted] = (isMarked ? await readFormat(db, name) : undefined) ?? [];
    if (wanted !== 'relational' && model !== wanted) {
      throw new TriviumError('INVALID_CONFIGURATION', `The schema "${name}" holds the ${model} model, not ${wanted}.`);
    }
    containers.push({ name, isDefault, model });
  }
  if (options.schema !== undefined && !containers.some((container) => container.isDefault)) {
    throw new TriviumError(
      'INVALID_CONFIGURATION',
      `The schema "${options.schema}" does not exist or may not be used.`,
    );
  }
  return containers;
}
