import {
  asDocument,
  asText,
  briefly,
  compileFilter,
  digest,
  isTruthy,
  type Maybe,
  PLAIN_ENVIRONMENT,
  someAtPath,
  splitPath,
  valueKey,
} from '@trivium/documents';
import { TriviumError } from '@trivium/errors';
import { type Document, isDocument, isList, type Value } from '@trivium/values';
import type { Collection, StoredIndex } from './catalog';
import { ownName } from './format/migrations';

export interface Written {
  readonly seq: bigint;
  readonly document: Document;
}

export const isUnique = ({ specification }: StoredIndex): boolean => isTruthy(specification.get('unique'));

/** In MongoDB's own words, which applications look for. */
export const duplicateKey = (collection: string, index: string, key: Document | undefined): TriviumError =>
  new TriviumError(
    'DUPLICATE_KEY',
    `E11000 duplicate key error collection: ${collection} index: ${index}${key ? ` dup key: ${briefly(key)}` : ''}.`,
  );

/** The combinations of values under which a document stands in an index. Fields of one array's elements stay together. */
function combinations(value: Maybe, paths: readonly (readonly string[])[]): Maybe[][] {
  if (isList(value) && value.length > 0)
    return value.flatMap((item) =>
      isList(item) ? [paths.map((path) => (path.length === 0 ? item : undefined))] : combinations(item, paths),
    );
  let rows: Maybe[][] = [paths.map((path) => (path.length === 0 ? value : undefined))];
  for (const name of new Set(paths.flatMap((path) => path.slice(0, 1)))) {
    const positions = paths.flatMap((path, position) => (path[0] === name ? [position] : []));
    const inner = combinations(
      isDocument(value) ? value.get(name) : undefined,
      positions.map((position) => paths[position]?.slice(1) ?? []),
    );
    if (rows.length > 1 && inner.length > 1)
      throw new TriviumError('CONSTRAINT_VIOLATION', 'A unique index cannot cover parallel arrays.');
    rows = rows.flatMap((row) =>
      inner.map((values) =>
        row.map((each, position) => (positions.includes(position) ? values[positions.indexOf(position)] : each)),
      ),
    );
  }
  return rows;
}

function keysUnder({ specification }: StoredIndex): (document: Document) => Map<string, Document> {
  const names = [...asDocument(specification.get('key')).keys()];
  const paths = names.map(splitPath);
  const isCovered = compileFilter(specification.get('partialFilterExpression'), PLAIN_ENVIRONMENT);
  const hasField = (document: Document): boolean =>
    paths.some((path) => someAtPath(document, path, false, (value) => value !== undefined));
  return (document) => {
    const isLeftOut = !isCovered(document) || (isTruthy(specification.get('sparse')) && !hasField(document));
    const keys = (isLeftOut ? [] : combinations(document, paths)).map(
      (values) => new Map(names.map((name, position): [string, Value] => [name, values[position] ?? null])),
    );
    return new Map(keys.map((key) => [digest(valueKey(key)), key]));
  };
}

/**
 * PostgreSQL's unique indexes cannot hold a key for each element of an array, so the keys of a collection's unique
 * indexes are rows of a table, written in the same transaction as their documents.
 */
export async function claimKeys(
  { db, schema, name }: Collection,
  index: StoredIndex,
  written: readonly Written[],
): Promise<void> {
  const keysOf = keysUnder(index);
  const claims = written.flatMap(({ seq, document }) =>
    Array.from(keysOf(document), ([hash, key]) => ({ seq, hash, key })),
  );
  const [[refused] = []] = await db.query(
    `WITH claim AS (SELECT * FROM unnest($2::text[], $3::bigint[]) AS claim (key, seq)), granted AS (
       INSERT INTO ${ownName(schema, 'unique')} SELECT $1, key, seq FROM claim ON CONFLICT DO NOTHING RETURNING key, seq)
     SELECT key COLLATE "C", seq FROM claim EXCEPT SELECT key, seq FROM granted LIMIT 1`,
    [index.id, claims.map(({ hash }) => hash), claims.map(({ seq }) => seq)],
  );
  if (refused !== undefined)
    throw duplicateKey(name, asText(index.specification.get('name')), claims.find(({ hash }) => hash === refused)?.key);
}

export async function releaseKeys(
  { db, schema }: Collection,
  index: StoredIndex,
  seqs: readonly bigint[],
): Promise<void> {
  await db.run(`DELETE FROM ${ownName(schema, 'unique')} WHERE index_id = $1 AND seq = ANY($2::bigint[])`, [
    index.id,
    seqs,
  ]);
}
