import { type EntityRef, type Facet, facetName, type Field, valueField } from '@trivium/algebra';
import { type BsonType, bsonTypeOf, keyPrefix, NULL_KEY, type Path, storedPath } from '@trivium/documents';
import { notSupported, required } from '@trivium/errors';
import { type DataType, type Document, isDocument, isList, types, type Value } from '@trivium/values';
import { tableOf } from '../catalog';
import { type PathSql, pathSql } from '../format/columns';
import { mismatchSql, type Reading, scalarReading } from './readings';

/** SQL's columns also take ObjectIds as text, and ints as longs. These take just what their facet says. */
function exactReading({ type }: Field, { holds }: Facet, sql: PathSql, mismatch: string): Reading {
  const { key, ownKey, scalar, scalarText, elements } = sql;
  const isString = (each: string): string => `${each} ^@ '${keyPrefix('string')}'`;
  const ofScale = (test: string): string =>
    `CASE jsonb_typeof(${scalar}) WHEN 'number' THEN scale(${scalar}::numeric) ${test} END`;
  const content = `substr(${ownKey} COLLATE "default", 2)`;
  if (holds === 'objectId') return { type: 'text', cases: [[`${key} ^@ '${keyPrefix('objectId')}'`, content]] };
  switch (type.kind) {
    case 'text':
      return {
        type: 'text',
        cases: [
          [`${isString(key)} AND ${scalar} IS NULL`, content],
          [`${scalarText} ^@ 's'`, `substr(${scalarText}, 2)`],
        ],
      };
    case 'bigint':
      return { type: 'bigint', cases: [[ofScale(holds === 'mixed' ? '<= 1' : '= 1'), `${scalar}::bigint`]] };
    case 'double':
      return {
        type: 'float8',
        cases: [
          [ofScale(holds === 'mixed' ? '<> 1' : '> 1'), `${scalar}::float8`],
          [`${scalarText} ^@ 'd'`, `substr(${scalarText}, 2)::float8`],
        ],
      };
    case 'array': {
      const item = `CASE WHEN ${isString('item')} AND strpos(item, chr(1)) = 0 THEN substr(item, 2) ELSE ${mismatch} END`;
      return {
        type: 'text[]',
        cases: [[sql.isArray, `ARRAY(SELECT ${item} FROM jsonb_array_elements_text(${elements}) AS item)`]],
      };
    }
    default:
      return required(scalarReading({ type }, sql), 'reading of an exact field');
  }
}

/** A column of a scan, and what must be checked of the whole collection before it can be trusted. */
export function facetSql(entity: EntityRef, field: Field, facet: Facet): { sql: string; guard?: string } {
  const { kind, path } = facet;
  if (kind === 'document' || kind === 'position') return { sql: kind === 'document' ? 'doc' : 'seq' };
  const sql = required(pathSql(path), 'keys of the path');
  const mismatch = mismatchSql(entity, facetName('value', path), sql);
  const isInArray = sql.crossesArray ? `(${sql.isArray} OR ${sql.crossesArray})` : sql.isArray;
  switch (kind) {
    case 'key':
    case 'isArray':
    case 'isUnordered':
      return { sql: sql[kind] };
    case 'crossesArray':
      return { sql: String(sql.crossesArray) };
    case 'elementKeys':
      return { sql: sql.elements };
    case 'present':
      return { sql: `(${sql.ownKey} IS NOT NULL)` };
    case 'isInt':
      return {
        sql: `coalesce(CASE jsonb_typeof(${sql.scalar}) WHEN 'number' THEN scale(${sql.scalar}::numeric) = 0 END, false)`,
      };
    case 'scalarKey':
      return { sql: `(CASE WHEN ${isInArray} THEN ${mismatch} ELSE ${sql.key} END COLLATE "C")` };
    case 'joinKey': {
      // To use its index the column must be the bare key, so the collection is asked, once, for an array.
      const table = tableOf(entity.namespace.container, entity.name);
      const guard = `(SELECT ${mismatch} FROM ${table} WHERE ${isInArray} LIMIT 1) IS NULL`;
      return { sql: sql.key, guard: path.join('.') === '_id' ? undefined : guard };
    }
    case 'value': {
      const { cases, type } = exactReading(field, facet, sql, mismatch);
      const all = [
        ...(sql.crossesArray ? [[sql.crossesArray, `${mismatch}::${type}`]] : []),
        ...cases,
        [`${sql.key} <> '${NULL_KEY}'`, `${mismatch}::${type}`],
      ];
      return { sql: `CASE ${all.map(([test, value]) => `WHEN ${test} THEN ${value}`).join(' ')} END` };
    }
    default:
      throw notSupported(`The facet ${kind} of a collection`);
  }
}

/** By the sorted names of the types that a sample showed. */
const exactTypes: Readonly<Record<string, readonly [DataType, Facet['holds']?]>> = {
  bool: [types.boolean],
  string: [types.text],
  objectId: [types.text, 'objectId'],
  date: [types.timestamp],
  int: [types.integer],
  long: [types.bigint],
  double: [types.double],
  decimal: [types.decimal()],
  'int,long': [types.bigint, 'mixed'],
  'double,int': [types.double, 'mixed'],
  strings: [types.array(types.text)],
};

const MAX_PATHS = 1000;

const kindOf = (value: Value): BsonType | 'strings' =>
  isList(value) && value.every((item) => typeof item === 'string') ? 'strings' : bsonTypeOf(value);

/** The paths at which one type of SQL's holds all the sampled values as they are. */
export function exactFieldsOf(documents: readonly Document[]): Field[] {
  const seen = new Map<string, { readonly path: Path; readonly kinds: Set<string> }>();
  const visit = (document: Document, above: Path): void => {
    for (const [name, value] of document) {
      const path = [...above, name];
      const stored = name.includes('.') ? undefined : storedPath(path);
      if (stored === undefined || value === null || (seen.size >= MAX_PATHS && !seen.has(stored))) continue;
      const entry = seen.get(stored) ?? { path, kinds: new Set() };
      seen.set(stored, entry);
      entry.kinds.add(kindOf(value));
      if (isDocument(value)) visit(value, path);
    }
  };
  for (const document of documents) visit(document, []);
  return [...seen.values()].flatMap(({ path, kinds }) => {
    const exact = exactTypes[[...kinds].sort().join()];
    return exact ? [valueField(path, ...exact)] : [];
  });
}
