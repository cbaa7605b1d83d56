import { type DataType, isJson, isJsonb, isUuid, type Row, zoneOf } from '@trivium/values';

/** `data_type` and `udt_name`, as PostgreSQL gives them for the types that it has. */
function namesOf(type: DataType): readonly [standard: string, internal: string] {
  switch (type.kind) {
    case 'boolean':
      return ['boolean', 'bool'];
    case 'tinyint':
    case 'smallint':
      return ['smallint', 'int2'];
    case 'integer':
      return ['integer', 'int4'];
    case 'bigint':
      return ['bigint', 'int8'];
    case 'real':
      return ['real', 'float4'];
    case 'double':
      return ['double precision', 'float8'];
    case 'decimal':
      return ['numeric', 'numeric'];
    case 'text':
      if (isUuid(type)) return ['uuid', 'uuid'];
      if (isJson(type)) return isJsonb(type) ? ['jsonb', 'jsonb'] : ['json', 'json'];
      if (type.declared === 'CHAR') return ['character', 'bpchar'];
      return type.declared === 'TEXT' ? ['text', 'text'] : ['character varying', 'varchar'];
    case 'binary':
      return ['bytea', 'bytea'];
    case 'time':
      return ['time without time zone', 'time'];
    case 'timestamp':
      return zoneOf(type) ? ['timestamp with time zone', 'timestamptz'] : ['timestamp without time zone', 'timestamp'];
    case 'array':
      return ['ARRAY', `_${namesOf(type.element)[1]}`];
    default:
      return [type.kind, type.kind];
  }
}

export const dataTypeOf = (type: DataType): string => namesOf(type)[0];

const binaryDigits: Partial<Record<DataType['kind'], number>> = {
  tinyint: 16,
  smallint: 16,
  integer: 32,
  bigint: 64,
  real: 24,
  double: 53,
};

function numericFacts(type: DataType): Row {
  if (type.kind === 'decimal') return [type.precision ?? null, 10, type.scale ?? null];
  const digits = binaryDigits[type.kind];
  if (digits === undefined) return [null, null, null];
  return [digits, 2, type.kind === 'real' || type.kind === 'double' ? null : 0];
}

/** From `data_type` to `udt_name`, in the order of `columns`. */
export function typeFacts(type: DataType): Row {
  const [standard, internal] = namesOf(type);
  const length = type.kind === 'text' && !isUuid(type) ? (type.length ?? null) : null;
  const fractionDigits = type.kind === 'time' || type.kind === 'timestamp' ? (type.precision ?? 6) : null;
  return [standard, length, ...numericFacts(type), type.kind === 'date' ? 0 : fractionDigits, 'pg_catalog', internal];
}
