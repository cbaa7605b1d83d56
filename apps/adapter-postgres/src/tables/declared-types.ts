import { TriviumError } from '@trivium/errors';
import { bareTypeName, isCarried, postgresTypeName } from '@trivium/sqlgen';
import { type DataType, formatType } from '@trivium/values';
import type { ServerError } from '../driver/server-error';

/** The closest type that PostgreSQL has. */
export function storageType(type: DataType): string {
  if (isCarried(type)) return bareTypeName(type);
  switch (type.kind) {
    case 'array':
      return `${storageType(type.element)}[]`;
    case 'text':
      if (type.format) return type.format;
      if (type.declared === 'JSON') return 'json';
      return type.declared === 'VARCHAR' && type.length === undefined ? 'varchar' : postgresTypeName(type);
    case 'time':
    case 'timestamp': {
      const name = type.zone ? 'timestamptz' : type.kind;
      return type.precision === undefined ? name : `${name}(${Math.min(type.precision, 6)})`;
    }
    default:
      return postgresTypeName(type);
  }
}

const isBounded = (size: number | undefined): size is number => size !== undefined && size > 0;

const innermost = (type: DataType): DataType => (type.kind === 'array' ? innermost(type.element) : type);

/** What a declared type forbids and its storage type allows, as conditions on the column. */
export function typeConditions(type: DataType, column: string): string[] {
  if (type.kind === 'tinyint') return [`${column} BETWEEN -128 AND 127`];
  if (type.kind === 'binary' && type.length !== undefined) return [`octet_length(${column}) <= ${type.length}`];
  if (type.kind !== 'array' || isCarried(type)) return [];
  const { dimension, cardinality } = type;
  const axes = Array.from({ length: isBounded(dimension) ? Math.min(dimension, 6) : 6 }, (_, axis) => axis + 1);
  return [
    ...(innermost(type).kind === 'tinyint' ? [`-128 <= ALL (${column})`, `127 >= ALL (${column})`] : []),
    ...(isBounded(dimension) ? [`array_ndims(${column}) <= ${dimension}`] : []),
    ...(isBounded(cardinality) ? axes.map((axis) => `array_length(${column}, ${axis}) <= ${cardinality}`) : []),
  ];
}

/** The name carries the type, because it is all that the server reports of a failed check. */
export function typeCheckName(columnNumber: number, type: DataType): string {
  const sizes = type.kind === 'array' ? `(${type.dimension ?? -1}, ${type.cardinality ?? -1})` : '';
  return `trivium$${columnNumber} ${formatType(type).slice(0, 30)}${sizes}`;
}

export function typeCheckError({ constraint }: ServerError): TriviumError | undefined {
  const [, type] = /^trivium\$\d+ (.*)$/.exec(constraint ?? '') ?? [];
  if (type === undefined) return undefined;
  const code = type === 'TINYINT' ? 'NUMERIC_OVERFLOW' : 'VALUE_TOO_LONG';
  return new TriviumError(code, `A value does not fit its column's type, ${type}.`);
}
