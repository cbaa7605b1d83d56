import type { GraphIndex } from '@trivium/algebra';
import { TriviumError } from '@trivium/errors';
import { cypherError } from '@trivium/graphs';
import { z } from 'zod';
import type { Database } from '../driver/database';
import type { ServerError } from '../driver/server-error';
import { quoteName } from '../quote';
import { hasLabel, indexTable, tableOf } from './format';
import { partitions, property } from './properties';

const PREFIX = 'trivium_index_';

const indexRows = z.array(
  z.tuple([z.number(), z.string(), z.enum(['node', 'relationship']), z.string(), z.array(z.string()), z.boolean()]),
);

export async function readIndexes(db: Database, schema: string): Promise<(GraphIndex & { readonly id: number })[]> {
  const rows = await db.query(`SELECT id, name, kind, label, keys, is_unique FROM ${indexTable(schema)} ORDER BY name`);
  return indexRows.parse(rows).map(([id, name, of, label, keys, unique]) => ({ id, name, of, label, keys, unique }));
}

const noun = (unique: boolean): string => (unique ? 'constraint' : 'index');

const objectNames = (id: number): string[] =>
  ['value', ...Object.keys(partitions)].map((part) => `${PREFIX}${id}_${part}`);

/** Cypher uses the index on the values themselves, and SQL those on the first key's integers and strings. */
function definitions(schema: string, id: number, { of, label, keys, unique }: GraphIndex): string[] {
  const table = tableOf(schema, of);
  const values = keys.map((key) => property('', key));
  const [first = ''] = values;
  const expressions = [first, ...Object.values(partitions).map((partition) => partition(first))];
  return objectNames(id).flatMap((name, position) => {
    const expression = expressions[position];
    const index =
      position === 0
        ? `CREATE ${unique ? 'UNIQUE ' : ''}INDEX ${name} ON ${table} (${values.join(', ')}) WHERE ${hasLabel('', of, label)}`
        : `CREATE INDEX ${name} ON ${table} (${expression}) WHERE ${hasLabel('', of, label)} AND ${expression} IS NOT NULL`;
    // The planner does not use the statistics of a partial index.
    return [index, `CREATE STATISTICS ${quoteName(schema, name)} ON ${expression} FROM ${table}`];
  });
}

export async function createIndex(db: Database, schema: string, index: GraphIndex, ifNotExists = false): Promise<void> {
  await db.script(`LOCK ${indexTable(schema)} IN EXCLUSIVE MODE`);
  const shape = ({ of, label, keys, unique }: GraphIndex): string => JSON.stringify([of, label, keys, unique]);
  const existing = (await readIndexes(db, schema)).find(
    (other) => other.name === index.name || shape(other) === shape(index),
  );
  if (existing && ifNotExists) return;
  if (existing)
    throw new TriviumError('ALREADY_EXISTS', `The ${noun(existing.unique)} "${existing.name}" already exists.`);
  const { name, of, label, keys, unique } = index;
  const [[id] = []] = await db.query(
    `INSERT INTO ${indexTable(schema)} (name, kind, label, keys, is_unique) VALUES ($1, $2, $3, $4, $5) RETURNING id`,
    [name, of, label, keys, unique],
  );
  await db.script([...definitions(schema, Number(id), index), `ANALYZE ${tableOf(schema, of)}`].join(';'));
}

export async function dropIndex(
  db: Database,
  schema: string,
  name: string,
  unique: boolean,
  ifExists = false,
): Promise<void> {
  const [[id] = []] = await db.query(
    `DELETE FROM ${indexTable(schema)} WHERE name = $1 AND is_unique = $2 RETURNING id`,
    [name, unique],
  );
  if (id === undefined && ifExists) return;
  if (id === undefined) throw new TriviumError('UNKNOWN_OBJECT', `There is no ${noun(unique)} "${name}".`);
  const names = objectNames(Number(id))
    .map((object) => quoteName(schema, object))
    .join(', ');
  await db.script(`DROP INDEX ${names}; DROP STATISTICS ${names}`);
}

/** PostgreSQL's detail reads `Key ((properties -> 'name'::text))=("Ann") already exists.` */
export function uniquenessError({ sqlState, constraint, detail = '' }: ServerError): TriviumError | undefined {
  if (sqlState !== '23505' || !constraint?.startsWith(PREFIX)) return undefined;
  const clash = detail.replace(/\(properties -> '((?:[^']|'')*)'::text\)/g, '$1');
  return cypherError(
    'ConstraintVerificationFailed',
    'UniquenessViolation',
    `Two elements would break a unique constraint. ${clash}`,
  );
}
