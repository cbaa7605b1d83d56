import type { Field } from '@trivium/algebra';
import { bareTypeName } from '@trivium/sqlgen';
import type { DataType } from '@trivium/values';

type Converted = Pick<Field, 'type' | 'nativeType' | 'nativeEquals'>;
type Conversion = (value: string) => string;

export const TIMESTAMPTZ = 'timestamp with time zone';

/**
 * A session keeps the time zone that the server gives it, for the sake of its views, defaults and triggers. So an instant
 * is never left to a cast, which would go by that zone. This turns one into UTC's clock, and back.
 */
const atUtc: Conversion = (value) => `(${value} AT TIME ZONE 'UTC')`;

const eachAtUtc: Conversion = (array) =>
  `(CASE WHEN current_setting('TimeZone') IN ('UTC', 'Etc/UTC') THEN CAST(${array} AS timestamp[])
     WHEN ${array} IS NOT NULL THEN ARRAY(SELECT ${atUtc('instant')} FROM unnest(${array}) AS instant) END)`;

/** Where a plain cast would give something other than what the type prints as, or would drop a zone. */
const specialReads: Readonly<Record<string, Conversion>> = {
  inet: (column) => `abbrev(${column})`,
  'time with time zone': atUtc,
  [TIMESTAMPTZ]: atUtc,
  [`${TIMESTAMPTZ}[]`]: eachAtUtc,
};

const specialWrites: Readonly<Record<string, Conversion>> = {
  'time with time zone': (value) => `CAST(CAST(${value} AS text) || '+00' AS timetz)`,
  [TIMESTAMPTZ]: (value) => atUtc(`CAST(${value} AS timestamp)`),
  [`${TIMESTAMPTZ}[]`]: (value) =>
    `CAST(regexp_replace(CAST(${value} AS text), '(:\\d\\d:[\\d.]+)', '\\1+00', 'g') AS timestamptz[])`,
};

const holdsText = (type: DataType): boolean => (type.kind === 'array' ? holdsText(type.element) : type.kind === 'text');

/** A stored value as one of the field's type. Text loses its own collation, which may even call unlike texts equal. */
export function readField({ type, nativeType }: Converted, column: string): string {
  if (nativeType === undefined) return column;
  const converted = `CAST(${specialReads[nativeType]?.(column) ?? column} AS ${bareTypeName(type)})`;
  return holdsText(type) ? `(${converted} COLLATE "C")` : converted;
}

export function writeField({ nativeType }: Converted, value: string): string {
  // Text is assigned to citext as it is. Naming the type would take the right to use its schema.
  if (nativeType === undefined || /(^|\.)citext(\[\])?$/.test(nativeType)) return value;
  return specialWrites[nativeType]?.(value) ?? `CAST(${value} AS ${nativeType})`;
}

/** By the type's own equality, and so its index, if the role may name it. A domain over an enum has none until it is cast. */
export function matchField(field: Converted, column: string, value: string): string {
  const { nativeType, nativeEquals } = field;
  if (nativeType === undefined) return `${column} = ${value}`;
  if (nativeEquals === undefined) return `${readField(field, column)} = ${value}`;
  return `CAST(${column} AS ${nativeType}) ${nativeEquals} CAST(${writeField(field, value)} AS ${nativeType})`;
}
