export type PlainKind =
  | 'null'
  | 'boolean'
  | 'tinyint'
  | 'smallint'
  | 'integer'
  | 'bigint'
  | 'real'
  | 'double'
  | 'date'
  | 'interval'
  | 'document'
  /** Each value has its own type. */
  | 'any';

/** How a source's type compares, where that is not by code point: an enum by its labels' order, citext in lower case. */
export type Collation =
  | { readonly kind: 'enum'; readonly labels: readonly string[] }
  | { readonly kind: 'caseless'; readonly asciiOnly: boolean };

export type TypeShape =
  | { readonly kind: PlainKind }
  /** Without a precision it keeps any scale. */
  | { readonly kind: 'decimal'; readonly precision?: number; readonly scale?: number }
  | {
      readonly kind: 'text';
      readonly declared: 'CHAR' | 'VARCHAR' | 'TEXT' | 'JSON';
      readonly length?: number;
      /** Every value is this type's normal text, so that whoever does not know the type can take it for text. */
      readonly format?: 'jsonb' | 'uuid';
      readonly collation?: Collation;
    }
  | {
      readonly kind: 'binary';
      readonly declared: 'BINARY' | 'VARBINARY' | 'FILE' | 'IMAGE' | 'AUDIO' | 'VIDEO';
      readonly length?: number;
    }
  | {
      readonly kind: 'time' | 'timestamp';
      readonly precision?: number;
      /** Makes a timestamp a TIMESTAMPTZ. Its values are instants in UTC, and this zone gives their days and hours. */
      readonly zone?: string;
    }
  | { readonly kind: 'array'; readonly element: DataType; readonly dimension?: number; readonly cardinality?: number }
  | { readonly kind: 'row'; readonly fields: readonly NamedType[] };

export type DataType = TypeShape & { readonly nullable: boolean };
export type TypeKind = DataType['kind'];

export interface NamedType {
  readonly name: string;
  readonly type: DataType;
}

const plain = (kind: PlainKind | 'time' | 'timestamp'): DataType => ({ kind, nullable: true });

/** All nullable; see `notNull`. */
export const types = {
  null: plain('null'),
  boolean: plain('boolean'),
  tinyint: plain('tinyint'),
  smallint: plain('smallint'),
  integer: plain('integer'),
  bigint: plain('bigint'),
  real: plain('real'),
  double: plain('double'),
  date: plain('date'),
  time: plain('time'),
  timestamp: plain('timestamp'),
  timestamptz: { kind: 'timestamp', zone: 'UTC', nullable: true } satisfies DataType,
  interval: plain('interval'),
  document: plain('document'),
  any: plain('any'),
  text: { kind: 'text', declared: 'VARCHAR', nullable: true } satisfies DataType,
  json: { kind: 'text', declared: 'JSON', nullable: true } satisfies DataType,
  jsonb: { kind: 'text', declared: 'JSON', format: 'jsonb', nullable: true } satisfies DataType,
  uuid: { kind: 'text', declared: 'VARCHAR', format: 'uuid', nullable: true } satisfies DataType,
  binary: { kind: 'binary', declared: 'VARBINARY', nullable: true } satisfies DataType,
  decimal: (precision?: number, scale = 0): DataType =>
    precision === undefined
      ? { kind: 'decimal', nullable: true }
      : { kind: 'decimal', precision, scale, nullable: true },
  array: (element: DataType): DataType => ({ kind: 'array', element, nullable: true }),
  row: (fields: readonly NamedType[]): DataType => ({ kind: 'row', fields, nullable: true }),
};

export const withNullable = (type: DataType, nullable: boolean): DataType =>
  type.nullable === nullable ? type : { ...type, nullable };

export const notNull = (type: DataType): DataType => withNullable(type, false);

/** A time or timestamp with so many places, or with all six. Any other type stays. */
export function withPrecision(type: DataType, precision?: number): DataType {
  if (type.kind !== 'time' && type.kind !== 'timestamp') return type;
  const { kind, nullable, zone } = type;
  return { kind, nullable, ...(precision !== undefined && { precision }), ...(zone && { zone }) };
}

export const isInteger = ({ kind }: DataType): boolean =>
  kind === 'tinyint' || kind === 'smallint' || kind === 'integer' || kind === 'bigint';

export const isFloat = ({ kind }: DataType): boolean => kind === 'real' || kind === 'double';

export const isNumeric = (type: DataType): boolean => isInteger(type) || isFloat(type) || type.kind === 'decimal';

/** JSON or JSONB. */
export const isJson = (type: DataType): boolean => type.kind === 'text' && type.declared === 'JSON';

export const isJsonb = (type: DataType): boolean => type.kind === 'text' && type.format === 'jsonb';

export const isUuid = (type: DataType): boolean => type.kind === 'text' && type.format === 'uuid';

export const collationOf = (type: DataType): Collation | undefined =>
  type.kind === 'text' ? type.collation : undefined;

/** Undefined unless the type is TIMESTAMPTZ. */
export const zoneOf = (type: DataType): string | undefined => (type.kind === 'timestamp' ? type.zone : undefined);

/** The type with each TIMESTAMPTZ in it seen from the zone. It is the same object if that changes nothing. */
export function inZone(type: DataType, zone: string): DataType {
  if (type.kind === 'timestamp') return type.zone === undefined || type.zone === zone ? type : { ...type, zone };
  if (type.kind !== 'array') return type;
  const element = inZone(type.element, zone);
  return element === type.element ? type : { ...type, element };
}

/** The bare name that Prism's clients see, such as `VARCHAR`. They know no JSONB, UUID or TIMESTAMPTZ. */
export const typeName = (type: DataType): string => ('declared' in type ? type.declared : type.kind.toUpperCase());

/** The type as it is written in SQL, such as `DECIMAL(10, 2) ARRAY`. */
export function formatType(type: DataType): string {
  if (type.kind === 'text' && type.format) return type.format.toUpperCase();
  const name = zoneOf(type) ? 'TIMESTAMPTZ' : typeName(type);
  const sized = (...sizes: (number | undefined)[]): string =>
    sizes[0] === undefined ? name : `${name}(${sizes.join(', ')})`;
  switch (type.kind) {
    case 'decimal':
      return sized(type.precision, type.scale ?? 0);
    case 'text':
    case 'binary':
      return sized(type.length);
    case 'time':
    case 'timestamp':
      return sized(type.precision);
    case 'array':
      return `${formatType(type.element)} ARRAY`;
    case 'row':
      return `ROW(${type.fields.map((field) => `${field.name} ${formatType(field.type)}`).join(', ')})`;
    default:
      return name;
  }
}
