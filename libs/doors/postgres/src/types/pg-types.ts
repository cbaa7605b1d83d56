import type { ResultColumn } from '@trivium/contracts';
import { required } from '@trivium/errors';
import { type DataType, types } from '@trivium/values';
import type { Field } from '../protocol/responses';

/** Each of PostgreSQL's types that the door reads or writes: its OID, its array's OID, its size, and our type for it. */
const scalars = {
  bool: [16, 1000, 1, types.boolean],
  bytea: [17, 1001, -1, types.binary],
  name: [19, 1003, 64, types.text],
  int8: [20, 1016, 8, types.bigint],
  int2: [21, 1005, 2, types.smallint],
  int4: [23, 1007, 4, types.integer],
  text: [25, 1009, -1, types.text],
  oid: [26, 1028, 4, types.bigint],
  json: [114, 199, -1, types.json],
  float4: [700, 1021, 4, types.real],
  float8: [701, 1022, 8, types.double],
  bpchar: [1042, 1014, -1, types.text],
  varchar: [1043, 1015, -1, types.text],
  date: [1082, 1182, 4, types.date],
  time: [1083, 1183, 8, types.time],
  timestamp: [1114, 1115, 8, types.timestamp],
  timestamptz: [1184, 1185, 8, types.timestamptz],
  interval: [1186, 1187, 16, types.interval],
  numeric: [1700, 1231, -1, types.decimal()],
  uuid: [2950, 2951, 16, types.uuid],
  jsonb: [3802, 3807, -1, types.jsonb],
} as const satisfies Record<string, readonly [number, number, number, DataType]>;

export type ScalarName = keyof typeof scalars;

export interface PgType {
  /** Of an array, its items'. */
  readonly name: ScalarName;
  readonly oid: number;
  readonly size: number;
  /** It sets no length or precision. */
  readonly type: DataType;
  readonly element?: PgType;
}

const isScalarName = (name: string): name is ScalarName => Object.hasOwn(scalars, name);

const byOid = new Map<number, PgType>();

for (const name of Object.keys(scalars).filter(isScalarName)) {
  const [oid, arrayOid, size, type] = scalars[name];
  const element = { name, oid, size, type };
  byOid.set(oid, element);
  byOid.set(arrayOid, { name, oid: arrayOid, size: -1, type: types.array(type), element });
}

export const pgTypeWithOid = (oid: number): PgType | undefined => byOid.get(oid);

export function pgTypeNamed(name: string, isArray = false): PgType | undefined {
  return isScalarName(name) ? byOid.get(scalars[name][isArray ? 1 : 0]) : undefined;
}

const innermost = (type: DataType): DataType => (type.kind === 'array' ? innermost(type.element) : type);

/** What PostgreSQL has no type for goes as jsonb: documents, nodes, paths, rows, and values of mixed types. */
export const travelsAsJson = (type: DataType): boolean => ['document', 'any', 'row'].includes(innermost(type).kind);

function scalarNameOf(type: DataType): ScalarName {
  switch (type.kind) {
    case 'null':
      return 'text';
    case 'boolean':
      return 'bool';
    case 'tinyint':
    case 'smallint':
      return 'int2';
    case 'integer':
      return 'int4';
    case 'bigint':
      return 'int8';
    case 'real':
      return 'float4';
    case 'double':
      return 'float8';
    case 'decimal':
      return 'numeric';
    case 'text':
      if (type.format) return type.format;
      if (type.declared === 'JSON') return 'json';
      if (type.length === undefined) return 'text';
      return type.declared === 'CHAR' ? 'bpchar' : 'varchar';
    case 'binary':
      return 'bytea';
    case 'date':
    case 'time':
    case 'interval':
      return type.kind;
    case 'timestamp':
      return type.zone === undefined ? 'timestamp' : 'timestamptz';
    case 'array':
      return scalarNameOf(type.element);
    case 'row':
    case 'document':
    case 'any':
      return 'jsonb';
  }
}

export function pgTypeOf(type: DataType): PgType {
  return required(pgTypeNamed(scalarNameOf(type), type.kind === 'array' && !travelsAsJson(type)));
}

/** The length, or the precision and scale, where PostgreSQL can declare them. */
function sizesOf(outer: DataType): readonly number[] {
  const type = innermost(outer);
  if (type.kind === 'decimal' && type.precision !== undefined && type.precision <= 1000)
    return [type.precision, type.scale ?? 0];
  if (type.kind === 'text' && type.length && type.length <= 10 * 2 ** 20 && type.declared !== 'JSON' && !type.format)
    return [type.length];
  if ((type.kind === 'time' || type.kind === 'timestamp') && type.precision !== undefined && type.precision < 6)
    return [type.precision];
  return [];
}

/** The type as PostgreSQL's DDL writes it. */
export function typeSqlOf(type: DataType): string {
  const { name, element } = pgTypeOf(type);
  const sizes = sizesOf(type);
  return `${name}${sizes.length > 0 ? `(${sizes.join(', ')})` : ''}${element ? '[]' : ''}`;
}

/** The length word of a value, which the modifiers of text and numeric count in. */
const HEADER_BYTES = 4;

function modifierOf(type: DataType): number {
  const [size, scale] = sizesOf(type);
  if (size === undefined) return -1;
  if (scale !== undefined) return ((size << 16) | (scale & 0x7ff)) + HEADER_BYTES;
  return innermost(type).kind === 'text' ? size + HEADER_BYTES : size;
}

export function fieldOf({ name, type }: ResultColumn): Field {
  const { oid, size } = pgTypeOf(type);
  return { name, typeOid: oid, size, modifier: modifierOf(type) };
}
