import {
  deserialize,
  type EntityRef,
  type Field,
  refOf,
  sampledTypeMismatch,
  type Scan,
  type ScanColumn,
  serialize,
} from '@trivium/algebra';
import { type BsonType, valueKey, keyPrefix } from '@trivium/documents';
import { required, type TriviumError } from '@trivium/errors';
import { type DataType, types } from '@trivium/values';
import type { ServerError } from '../../driver/server-error';
import { quoteText } from '../../quote';
import { tableOf } from '../catalog';
import { VERSION_SQL } from '../entries';
import { pathSql } from '../format/columns';
import { TYPE_MISMATCH_STATE, ownName } from '../format/migrations';
import { ARRAY_KEY, NULL_KEY, SPAN_FACTOR, storedPath } from '../format/row';

/** Columns that the adapter adds to a scan for its own use, by `nativeType`. */
const ownColumns = { 'own:doc': 'doc', 'own:seq': 'seq', 'own:version': VERSION_SQL };

export const ENTRY_FIELDS: readonly Field[] = [
  { name: 'doc', type: types.binary, nativeType: 'own:doc' },
  { name: 'seq', type: types.bigint, nativeType: 'own:seq' },
  { name: 'version', type: types.bigint, nativeType: 'own:version' },
];

export const keyField = (name: string): Field => ({ name, type: types.text, nativeType: 'own:key' });

interface TypeMismatch {
  readonly entity: EntityRef;
  readonly field: string;
}

const foundTypes: Readonly<Record<string, DataType>> = {
  int: types.integer,
  long: types.bigint,
  double: types.double,
  decimal: types.decimal(),
};

export function typeMismatchError({ sqlState, message, detail }: ServerError): TriviumError | undefined {
  if (sqlState !== TYPE_MISMATCH_STATE) return undefined;
  const { entity, field } = deserialize<TypeMismatch>(message, 'entity', 'field');
  return sampledTypeMismatch(entity, field, foundTypes[detail ?? ''] ?? types.any);
}

const startsAs = (key: string, ...kinds: BsonType[]): string =>
  `(${kinds.map((kind) => `${key} ^@ '${keyPrefix(kind)}'`).join(' OR ')})`;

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

/** The cases in which a field has the column's type, each with its value, and the name of that type. */
function readingOf(
  { field, type }: ScanColumn,
  schema: string,
  mismatch: string,
): { cases: [string, string][]; type: string } {
  const { ownKey: key, scalar, scalarText, elements } = required(pathSql([field.name]));
  // A CASE, because PostgreSQL may try the cast first where an AND would guard it.
  const scaled = (test: string): string =>
    `CASE jsonb_typeof(${scalar}) WHEN 'number' THEN scale(${scalar}::numeric) ${test} END`;
  const tagged = (tag: string): string => `${scalarText} ^@ '${tag}'`;
  const content = `substr(${scalarText}, 2)`;
  const carried = (test: string, isBare = false): ReturnType<typeof readingOf> => ({
    type: 'bytea',
    cases: [[test, fieldBytes(schema, field.name, isBare)]],
  });
  const wholeNumbers = (name: string, fits = 'true'): [string, string][] =>
    field.mixedNumbers ? [[scaled(`<= 1 AND ${fits}`), `trunc(${scalar}::numeric)::${name}`]] : [];
  switch (type.kind) {
    case 'boolean':
      return { type: 'boolean', cases: [[startsAs(key, 'bool'), `${key} = '${valueKey(true)}'`]] };
    case 'integer':
    case 'bigint':
      return {
        type: type.kind,
        cases: [[scaled(type.kind === 'integer' ? '= 0' : '<= 1'), `${scalar}::${type.kind}`]],
      };
    case 'double':
      return {
        type: 'float8',
        cases: [
          [scaled('> 1'), `${scalar}::float8`],
          [tagged('d'), `${content}::float8`],
          ...wholeNumbers('float8', `abs(${scalar}::numeric) <= ${2 ** 53}`),
        ],
      };
    case 'decimal':
      return {
        type: 'numeric',
        cases: [[`${tagged('m')} AND ${scalarText} !~ '[NI]'`, `${content}::numeric`], ...wholeNumbers('numeric')],
      };
    case 'timestamp': {
      const [micros, day] = [`${content}::numeric`, 86_400_000_000];
      const moment = `timestamp 'epoch' + div(${micros}, ${day})::integer * interval '1 day' + mod(${micros}, ${day})::bigint * interval '1 microsecond'`;
      return { type: 'timestamp', cases: [[`${tagged('t')} AND length(${scalarText}) < 19`, moment]] };
    }
    case 'text':
      return {
        type: 'text',
        cases: [
          [
            `${startsAs(key, 'string', 'objectId')} AND ${scalar} IS NULL`,
            `substr(keys ->> ${quoteText(required(storedPath([field.name])))}, 2)`,
          ],
          [tagged('s'), content],
        ],
      };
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
      return carried(`${key} <> '${NULL_KEY}' AND ${type.kind === 'any'}`);
  }
}

function columnSql(entity: EntityRef, column: ScanColumn): string {
  const { name, role, nativeType } = column.field;
  const own = role === 'document' ? 'doc' : Object.entries(ownColumns).find(([tag]) => tag === nativeType)?.[1];
  if (own !== undefined) return role === 'document' && column.type.kind === 'any' ? wrappedDocument(entity) : own;
  const { key, ownKey, scalarText } = required(pathSql([name]));
  if (nativeType === 'own:key') return key;
  const { container } = entity.namespace;
  const found = `CASE WHEN ${scalarText} ~ '^-?[0-9]+[.]0$' THEN 'long' WHEN ${scalarText} ~ '^-?[0-9]+$' THEN 'int' WHEN ${scalarText} ~ '^[-0-9d]' THEN 'double' WHEN ${scalarText} ~ '^m[^NI]*$' THEN 'decimal' END`;
  const mismatch = `${ownName(container, 'misfit')}(${quoteText(serialize({ entity: refOf(entity), field: name } satisfies TypeMismatch))}, ${found})`;
  const { cases, type } = readingOf(column, container, mismatch);
  return `CASE ${cases.map(([test, value]) => `WHEN ${test} THEN ${value}`).join(' ')} WHEN ${ownKey} <> '${NULL_KEY}' THEN ${mismatch}::${type} END`;
}

const wrappedDocument = ({ namespace }: EntityRef): string =>
  `${ownName(namespace.container, 'size')}(length(doc) + 7) || decode('0300', 'hex') || doc || decode('00', 'hex')`;

/** A collection as a table of typed columns. A value of another type than its column's is an error, never NULL. */
export const scanSql = ({ entity, columns }: Scan): string =>
  `SELECT ${columns.map((column) => columnSql(entity, column)).join(', ')} FROM ${tableOf(entity.namespace.container, entity.name)}`;
