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

export type TypeShape =
  | { readonly kind: PlainKind }
  /** Without a precision it keeps any scale. */
  | { readonly kind: 'decimal'; readonly precision?: number; readonly scale?: number }
  | { readonly kind: 'text'; readonly declared: 'CHAR' | 'VARCHAR' | 'TEXT' | 'JSON'; readonly length?: number }
  | {
      readonly kind: 'binary';
      readonly declared: 'BINARY' | 'VARBINARY' | 'FILE' | 'IMAGE' | 'AUDIO' | 'VIDEO';
      readonly length?: number;
    }
  | { readonly kind: 'time' | 'timestamp'; readonly precision?: number }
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
  interval: plain('interval'),
  document: plain('document'),
  any: plain('any'),
  text: { kind: 'text', declared: 'VARCHAR', nullable: true } satisfies DataType,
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

export const isInteger = ({ kind }: DataType): boolean =>
  kind === 'tinyint' || kind === 'smallint' || kind === 'integer' || kind === 'bigint';

export const isFloat = ({ kind }: DataType): boolean => kind === 'real' || kind === 'double';

export const isNumeric = (type: DataType): boolean => isInteger(type) || isFloat(type) || type.kind === 'decimal';

/** The bare name that clients see, such as `VARCHAR`. */
export const typeName = (type: DataType): string => ('declared' in type ? type.declared : type.kind.toUpperCase());

/** The type as it is written in SQL, such as `DECIMAL(10, 2) ARRAY`. */
export function formatType(type: DataType): string {
  const sized = (...sizes: (number | undefined)[]): string =>
    sizes[0] === undefined ? typeName(type) : `${typeName(type)}(${sizes.join(', ')})`;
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
      return typeName(type);
  }
}
