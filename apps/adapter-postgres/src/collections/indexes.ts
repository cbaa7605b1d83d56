import { asDocument, briefly, fieldPath, valueKey, malformed, toDouble } from '@trivium/documents';
import { notSupported, TriviumError } from '@trivium/errors';
import { type Document, documentOf, isNumber, type Value } from '@trivium/values';
import { quoteName } from '../quote';
import { type Collection, newId, type StoredIndex } from './catalog';
import { entriesIn, ENTRY_COLUMNS } from './entries';
import { pathSql, type PathSql } from './format/columns';
import { OWN_PREFIX, ownName } from './format/migrations';
import { claimKeys, isUnique } from './unique-keys';

const ID_INDEX = documentOf({ key: documentOf({ _id: 1 }), name: '_id_' });

const OPTIONS = ['key', 'name', 'unique', 'sparse', 'partialFilterExpression', 'background', 'v'];

const PAGE_SIZE = 2000;

function columnsOf(specification: Document): (PathSql & { readonly isDescending: boolean })[] {
  const refused = [...specification.keys()].find((option) => !OPTIONS.includes(option));
  if (refused !== undefined) throw notSupported(`The index option "${refused}" outside MongoDB itself`);
  return Array.from(asDocument(specification.get('key')), ([name, kind]) => {
    if (name.endsWith('$**') || (typeof kind === 'string' && kind !== 'hashed')) {
      throw notSupported(`A ${name.endsWith('$**') ? 'wildcard' : briefly(kind)} index outside MongoDB itself`);
    }
    const sql = pathSql(fieldPath(name));
    if (!sql) throw notSupported('An index on a path this long');
    if (kind !== 'hashed' && !(isNumber(kind) && toDouble(kind)))
      throw malformed(`The direction of "${name}" must be 1 or -1.`);
    return { ...sql, isDescending: isNumber(kind) && toDouble(kind) < 0 };
  });
}

const isSame = (left: Document, right: Document, ...options: string[]): boolean =>
  options.every((option) => valueKey(left.get(option) || null) === valueKey(right.get(option) || null));

/** A B-tree serves the documents whose fields are plain values, and a GIN index those with an array in the first. */
async function build(collection: Collection, index: StoredIndex): Promise<void> {
  const { db, table } = collection;
  const columns = columnsOf(index.specification);
  const named = (suffix: string): string => quoteName(`${OWN_PREFIX}${index.id}_${suffix}`);
  await db.script(
    `CREATE INDEX ${named('keys')} ON ${table} (${columns.map(({ key, isDescending }) => key + (isDescending ? ' DESC' : '')).join(', ')})`,
  );
  for (const { elements, isArray } of columns.slice(0, 1)) {
    await db.script(`CREATE INDEX ${named('elements')} ON ${table} USING gin (${elements}) WHERE ${isArray}`);
  }
  for (let after: bigint | undefined = 0n; isUnique(index) && after !== undefined;) {
    const page = entriesIn(
      await db.query(`SELECT ${ENTRY_COLUMNS} FROM ${table} WHERE seq > $1 ORDER BY seq LIMIT ${PAGE_SIZE}`, [after]),
    );
    await claimKeys(collection, index, page);
    after = page.at(-1)?.seq;
  }
}

/** Must run atomically. An index that is there already is no error. */
export async function createIndexes(collection: Collection, specifications: readonly Document[]): Promise<void> {
  await collection.create();
  const definition = await collection.lockedDefinition();
  const indexes = [...definition.indexes];
  for (const specification of specifications) {
    if (isSame(specification, ID_INDEX, 'key')) continue;
    const rivals = [ID_INDEX, ...indexes.map((index) => index.specification)];
    const hasSameShape = (other: Document): boolean =>
      isSame(other, specification, 'key', 'unique', 'sparse', 'partialFilterExpression');
    const rival = rivals.find((other) => isSame(other, specification, 'name') || hasSameShape(other));
    if (rival && isSame(rival, specification, 'name') && hasSameShape(rival)) continue;
    if (rival)
      throw new TriviumError(
        'ALREADY_EXISTS',
        `The index ${briefly(rival.get('name'))} already exists, with other options or another name.`,
      );
    const index = { id: newId(), specification };
    await build(collection, index);
    indexes.push(index);
  }
  if (indexes.length === definition.indexes.length) return;
  await collection.redefine({ ...definition, indexes });
  await collection.db.script(`ANALYZE ${collection.table}`);
}

/** Must run atomically. @param wanted a name, a key pattern, or `*` for all */
export async function dropIndexes(collection: Collection, wanted: Value): Promise<void> {
  const definition = await collection.lockedDefinition();
  const isWanted = (specification: Document): boolean =>
    valueKey(specification.get(typeof wanted === 'string' ? 'name' : 'key')) === valueKey(wanted);
  if (isWanted(ID_INDEX)) throw malformed('The index on _id cannot be dropped.');
  const dropped = definition.indexes.filter(({ specification }) => wanted === '*' || isWanted(specification));
  if (dropped.length === 0 && wanted !== '*')
    throw new TriviumError('UNKNOWN_OBJECT', `There is no index ${briefly(wanted)}.`);
  for (const { id } of dropped) {
    await collection.db.script(
      `DROP INDEX ${['keys', 'elements'].map((suffix) => ownName(collection.schema, `${id}_${suffix}`)).join(', ')}`,
    );
  }
  await collection.forgetUniqueKeys(dropped);
  await collection.redefine({ ...definition, indexes: definition.indexes.filter((index) => !dropped.includes(index)) });
}

/** As `listIndexes` gives them. */
export const specificationsOf = (indexes: readonly StoredIndex[]): Document[] =>
  [ID_INDEX, ...indexes.map(({ specification }) => specification)].map(
    (each) => new Map<string, Value>([['v', 2], ...each]),
  );
