import { type DataType, encodeDocument, encodeValue, isDocument, untyped, type Value } from '@trivium/values';

/** PostgreSQL has no type for it, and carries it as BSON in a bytea. */
export const isCarried = (type: DataType): boolean =>
  type.kind === 'array'
    ? isCarried(type.element)
    : type.kind === 'any' || type.kind === 'document' || type.kind === 'row';

export function carry(value: Value, type: DataType): Value {
  if (value === null || !isCarried(type)) return value;
  return type.kind === 'document' && isDocument(value) ? encodeDocument(value) : encodeValue(untyped(value, type));
}

/** The type without its size, as a value has it. */
export function bareTypeName(type: DataType): string {
  switch (type.kind) {
    case 'null':
      return 'text';
    case 'tinyint':
      return 'smallint';
    case 'double':
      return 'double precision';
    case 'decimal':
      return 'numeric';
    case 'text':
      return type.declared === 'CHAR' ? 'bpchar' : 'text';
    case 'binary':
    case 'any':
    case 'document':
    case 'row':
      return 'bytea';
    case 'array':
      return isCarried(type) ? 'bytea' : `${bareTypeName(type.element).replace('[]', '')}[]`;
    default:
      return type.kind;
  }
}

export function postgresTypeName(type: DataType): string {
  if (type.kind === 'decimal' && type.precision !== undefined) return `numeric(${type.precision}, ${type.scale ?? 0})`;
  if (type.kind === 'text' && type.length !== undefined)
    return `${type.declared === 'CHAR' ? 'char' : 'varchar'}(${type.length})`;
  return bareTypeName(type);
}
