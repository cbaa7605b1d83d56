import type { Field } from '@trivium/algebra';
import { bareTypeName } from '@trivium/sqlgen';
import type { DataType } from '@trivium/values';

type Converted = Pick<Field, 'type' | 'nativeType'>;

/** Where a plain cast would give something other than what the type prints as, or would drop a zone. */
const specialReads: Readonly<Record<string, (column: string) => string>> = {
  inet: (column) => `abbrev(${column})`,
  'time with time zone': (column) => `${column} AT TIME ZONE 'UTC'`,
};

const holdsText = (type: DataType): boolean => (type.kind === 'array' ? holdsText(type.element) : type.kind === 'text');

/** A stored value as one of the field's type. Text loses its own collation, which may even call unlike texts equal. */
export function readField({ type, nativeType }: Converted, column: string): string {
  if (nativeType === undefined) return column;
  const converted = `CAST(${specialReads[nativeType]?.(column) ?? column} AS ${bareTypeName(type)})`;
  return holdsText(type) ? `(${converted} COLLATE "C")` : converted;
}

export const writeField = ({ nativeType }: Converted, value: string): string =>
  nativeType === undefined ? value : `CAST(${value} AS ${nativeType})`;
