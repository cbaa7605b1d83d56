import type { EntityRef, Field, Scan, ScanColumn } from '@trivium/algebra';
import { ARRAY_KEY, NULL_KEY } from '@trivium/documents';
import { required } from '@trivium/errors';
import { types } from '@trivium/values';
import { quoteText } from '../../quote';
import { tableOf } from '../catalog';
import { VERSION_SQL } from '../entries';
import { pathSql } from '../format/columns';
import { ownName } from '../format/migrations';
import { SPAN_FACTOR } from '../format/row';
import { facetSql } from './facets';
import { mismatchSql, type Reading, scalarReading, startsAs } from './readings';

/** Columns that the adapter adds to a scan for its own use, by `nativeType`. */
const ownColumns = { 'own:doc': 'doc', 'own:seq': 'seq', 'own:version': VERSION_SQL };

export const ENTRY_FIELDS: readonly Field[] = [
  { name: 'doc', type: types.binary, nativeType: 'own:doc' },
  { name: 'seq', type: types.bigint, nativeType: 'own:seq' },
  { name: 'version', type: types.bigint, nativeType: 'own:version' },
];

export const keyField = (name: string): Field => ({ name, type: types.text, nativeType: 'own:key' });

/** A field as BSON, cut out of the document: bare if it is a document, and otherwise as the one nameless field of one. */
function fieldBytes(schema: string, name: string, isBare: boolean): string {
  const span = `(spans -> ${quoteText(name)})::bigint`;
  const [start, length] = [`(${span} / ${SPAN_FACTOR})::integer`, `(${span} % ${SPAN_FACTOR})::integer`];
  const value = `substr(doc, ${start} + ${Buffer.byteLength(name) + 3}, ${length})`;
  const zero = `decode('00', 'hex')`;
  return isBare
    ? value
    : `${ownName(schema, 'size')}(${length} + 7) || substr(doc, ${start} + 1, 1) || ${zero} || ${value} || ${zero}`;
}

function readingOf({ field, type }: ScanColumn, schema: string, mismatch: string): Reading {
  const sql = required(pathSql([field.name]));
  const { ownKey: key, elements } = sql;
  const carried = (test: string, isBare = false): Reading => ({
    type: 'bytea',
    cases: [[test, fieldBytes(schema, field.name, isBare)]],
  });
  switch (type.kind) {
    case 'document':
      return carried(startsAs(key, 'object'), true);
    case 'array': {
      if (type.element.kind !== 'text') return carried(`${key} = '${ARRAY_KEY}'`);
      const item = `CASE WHEN ${startsAs('item', 'string', 'objectId')} AND strpos(item, chr(1)) = 0 THEN substr(item, 2) WHEN item <> '${NULL_KEY}' THEN ${mismatch} END`;
      return {
        type: 'text[]',
        cases: [
          [`${key} = '${ARRAY_KEY}'`, `ARRAY(SELECT ${item} FROM jsonb_array_elements_text(${elements}) AS item)`],
        ],
      };
    }
    default:
      return (
        scalarReading({ type, mixedNumbers: field.mixedNumbers }, sql) ??
        carried(`${key} <> '${NULL_KEY}' AND ${type.kind === 'any'}`)
      );
  }
}

function columnSql(entity: EntityRef, column: ScanColumn): string {
  const { name, role, nativeType } = column.field;
  const own = role === 'document' ? 'doc' : Object.entries(ownColumns).find(([tag]) => tag === nativeType)?.[1];
  if (own !== undefined) return role === 'document' && column.type.kind === 'any' ? wrappedDocument(entity) : own;
  const sql = required(pathSql([name]));
  const { key, ownKey } = sql;
  if (nativeType === 'own:key') return key;
  const { container } = entity.namespace;
  const mismatch = mismatchSql(entity, name, sql);
  const { cases, type } = readingOf(column, container, mismatch);
  return `CASE ${cases.map(([test, value]) => `WHEN ${test} THEN ${value}`).join(' ')} WHEN ${ownKey} <> '${NULL_KEY}' THEN ${mismatch}::${type} END`;
}

const wrappedDocument = ({ namespace }: EntityRef): string =>
  `${ownName(namespace.container, 'size')}(length(doc) + 7) || decode('0300', 'hex') || doc || decode('00', 'hex')`;

/** A collection as a table of typed columns. A value of another type than its column's is an error, never NULL. */
export function scanSql({ entity, columns }: Scan): string {
  const parts = columns.map((column) =>
    column.field.facet ? facetSql(entity, column.field, column.field.facet) : { sql: columnSql(entity, column) },
  );
  const guards = parts.flatMap(({ guard }) => guard ?? []);
  const where = guards.length > 0 ? ` WHERE ${guards.join(' AND ')}` : '';
  return `SELECT ${parts.map(({ sql }) => sql).join(', ')} FROM ${tableOf(entity.namespace.container, entity.name)}${where}`;
}
