import { type DataType, types } from '@trivium/values';
import { z } from 'zod';

/** A column's type with its domains peeled off, and for an array, its element's. */
export const baseTypeSchema = z.object({
  /** As in `pg_type`; empty for a type that is not built in. */
  builtIn: z.string(),
  /** As SQL spells it, without a size. */
  sqlName: z.string(),
  modifier: z.number(),
  isArray: z.boolean(),
  /** A domain lies inside the array, so its binary form names a type that no decoder knows. */
  hasDomainElements: z.boolean(),
  /** Of an enum, in their order. */
  labels: z.array(z.string()).nullable(),
  isCitext: z.boolean(),
  /** The database knows the case of only A to Z. */
  hasAsciiCase: z.boolean(),
  /** Its `=`, wherever the search path leads. Null if the role may not use the type's schema. */
  equals: z.string().nullable(),
});

export type BaseType = z.infer<typeof baseTypeSchema>;

/**
 * Ä, in a form that the server does not work out ahead of time, which would fail in an encoding that lacks it. Left alone,
 * it would take the collation "C" from the name of the encoding.
 */
const UMLAUT = `(convert_from(decode('c384', 'hex'), 'UTF8') COLLATE "default")`;

export const HAS_ASCII_CASE = `CASE getdatabaseencoding() WHEN 'UTF8' THEN lower(${UMLAUT}) = ${UMLAUT} ELSE
  (SELECT datctype IN ('C', 'POSIX') FROM pg_database WHERE datname = current_database()) END`;

/** A subquery that gives the `BaseType` of a type's OID and modifier, as JSON. */
export const baseTypeSql = (oid: string, modifier: string): string => `(
  WITH RECURSIVE peeled (oid, modifier, is_array, has_domain_elements, depth) AS (
    SELECT ${oid}, ${modifier}, false, false, 0
    UNION ALL
    SELECT CASE t.typtype WHEN 'd' THEN t.typbasetype ELSE t.typelem END, greatest(modifier, t.typtypmod),
      is_array OR t.typtype <> 'd', has_domain_elements OR is_array, depth + 1
    FROM peeled JOIN pg_type t USING (oid)
    WHERE t.typtype = 'd' OR (t.typinput = 'array_in'::regproc AND NOT is_array))
  SELECT json_build_object(
    'builtIn', CASE t.typnamespace WHEN 'pg_catalog'::regnamespace THEN t.typname ELSE '' END,
    'sqlName', format_type(t.oid, -1), 'modifier', modifier, 'isArray', is_array,
    'hasDomainElements', has_domain_elements,
    'labels', CASE t.typtype WHEN 'e' THEN ARRAY(SELECT enumlabel FROM pg_enum WHERE enumtypid = t.oid ORDER BY enumsortorder) END,
    'isCitext', t.typname = 'citext' AND t.typtype = 'b', 'hasAsciiCase', ${HAS_ASCII_CASE},
    'equals', CASE WHEN has_schema_privilege(t.typnamespace, 'USAGE') THEN coalesce(
      (SELECT format('OPERATOR(%s.=)', oprnamespace::regnamespace) FROM pg_operator
       WHERE oprname = '=' AND oprleft = t.oid AND oprright = t.oid AND oprnamespace <> 'pg_catalog'::regnamespace LIMIT 1),
      '=') END)
  FROM peeled JOIN pg_type t USING (oid) ORDER BY depth DESC LIMIT 1)`;

/** Sizes are stored with the length of a varlena header added. */
const HEADER = 4;

const lengthOf = (modifier: number): { length?: number } => (modifier < 0 ? {} : { length: modifier - HEADER });
const precisionOf = (modifier: number): { precision?: number } => (modifier < 0 ? {} : { precision: modifier });

function decimalOf(modifier: number): DataType {
  const precision = (modifier - HEADER) >> 16;
  // Eleven bits with a sign: numeric(2, -3) and numeric(2, 5) both exist.
  const scale = ((modifier - HEADER) << 21) >> 21;
  if (modifier < 0) return types.decimal();
  return scale < 0 ? types.decimal(precision - scale, 0) : types.decimal(Math.max(precision, scale), scale);
}

const TEXT: DataType = { ...types.text, declared: 'TEXT' };

/** The types that mean at the source what they mean to Trivium. */
const sameTypes: Readonly<Record<string, (modifier: number) => DataType>> = {
  bool: () => types.boolean,
  int2: () => types.smallint,
  int4: () => types.integer,
  int8: () => types.bigint,
  float4: () => types.real,
  float8: () => types.double,
  numeric: decimalOf,
  text: () => TEXT,
  varchar: (modifier) => ({ ...types.text, ...lengthOf(modifier) }),
  bytea: () => types.binary,
  date: () => types.date,
  time: (modifier) => ({ kind: 'time', nullable: true, ...precisionOf(modifier) }),
  timestamp: (modifier) => ({ kind: 'timestamp', nullable: true, ...precisionOf(modifier) }),
  timestamptz: (modifier) => ({ ...types.timestamptz, ...precisionOf(modifier) }),
  interval: () => types.interval,
  bpchar: (modifier) => (modifier < 0 ? TEXT : { ...types.text, declared: 'CHAR', ...lengthOf(modifier) }),
};

/** Read through a conversion. Every type in neither table is read as its text. */
const convertedTypes: Readonly<Record<string, DataType>> = {
  json: types.json,
  jsonb: types.jsonb,
  uuid: types.uuid,
  money: types.decimal(),
  oid: types.bigint,
  timetz: types.time,
};

function textTypeOf({ labels, isCitext, hasAsciiCase, isArray }: BaseType): DataType {
  if (labels) return isArray ? types.text : { ...types.text, collation: { kind: 'enum', labels } };
  return isCitext && !isArray
    ? { ...types.text, collation: { kind: 'caseless', asciiOnly: hasAsciiCase } }
    : types.text;
}

export interface MappedType {
  readonly type: DataType;
  /** Set where a value must be converted to and from this type of the source's. */
  readonly nativeType?: string;
  readonly nativeEquals?: string;
}

/** @param hasOwnCollation the column does not compare as the database's other text does */
export function mapType(base: BaseType, hasOwnCollation = false): MappedType {
  const same = sameTypes[base.builtIn]?.(base.modifier);
  const element = same ?? convertedTypes[base.builtIn] ?? textTypeOf(base);
  const isUnsizedChar = base.builtIn === 'bpchar' && base.modifier < 0;
  const isConverted =
    !same || hasOwnCollation || base.hasDomainElements || isUnsizedChar || base.builtIn === 'timestamptz';
  return {
    type: base.isArray ? types.array(element) : element,
    ...(isConverted && {
      nativeType: `${base.sqlName}${base.isArray ? '[]' : ''}`,
      nativeEquals: base.isArray ? '=' : (base.equals ?? undefined),
    }),
  };
}
