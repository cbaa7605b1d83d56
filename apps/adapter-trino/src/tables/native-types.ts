import type { Field } from '@trivium/algebra';
import type { Storage } from '@trivium/sqlgen/kit';
import { type DataType, types, withPrecision } from '@trivium/values';
import { quoteName } from '../dialect/spelling';

const MAX_PLACES = 6;

/** How a column is read, where it must be converted to mean what its type means to Trivium. The keys are `nativeType`s. */
const conversions = {
  padded: (column: string) => `trim(trailing ' ' from cast(${column} as varchar))`,
  printed: (column: string) => `cast(${column} as varchar)`,
  json: (column: string) => `json_format(cast(${column} as json))`,
  instant: (column: string) => `cast(at_timezone(${column}, 'UTC') as timestamp(${MAX_PLACES}))`,
  fineInstant: (column: string) => `cast(at_timezone(${column}, 'UTC') as timestamp(${MAX_PLACES}))`,
  fineTimestamp: (column: string) => `cast(${column} as timestamp(${MAX_PLACES}))`,
  fineTime: (column: string) => `cast(${column} as time(${MAX_PLACES}))`,
};

type Conversion = keyof typeof conversions;

const isConversion = (name: string | undefined): name is Conversion => name !== undefined && name in conversions;

/** One that is read with every place that it has. */
export const isInstant = ({ nativeType }: Field): boolean => nativeType === 'instant';

export const storageIn = (catalog: string): Storage => ({
  quoteName: (...parts) => (parts.length > 1 ? quoteName(catalog, ...parts) : quoteName(...parts)),
  readField: ({ nativeType }, column) => (isConversion(nativeType) ? conversions[nativeType](column) : column),
});

/** @param declared such as `decimal(12,2)` or `timestamp(3) with time zone` */
export function mapType(declared: string): readonly [DataType, Conversion?] {
  const [, name, first, second] = /^(\w+)(?:\((\d+)(?:, ?(\d+))?\))?/.exec(declared) ?? [];
  const size = first === undefined ? undefined : Number(first);
  const hasZone = declared.endsWith('with time zone');
  const isFine = (size ?? 0) > MAX_PLACES;
  const places = Math.min(size ?? 3, MAX_PLACES);
  switch (name) {
    case 'boolean':
    case 'tinyint':
    case 'smallint':
    case 'integer':
    case 'bigint':
    case 'real':
    case 'double':
    case 'date':
      return [types[name]];
    case 'decimal':
      return [types.decimal(size, Number(second ?? 0))];
    case 'varchar':
      return [{ ...types.text, length: size }];
    case 'char':
      return [{ ...types.text, length: size }, 'padded'];
    case 'varbinary':
      return [types.binary];
    case 'uuid':
      return [types.uuid, 'printed'];
    case 'time':
      return hasZone ? [types.text, 'printed'] : [withPrecision(types.time, places), isFine ? 'fineTime' : undefined];
    case 'timestamp':
      if (hasZone) return [withPrecision(types.timestamptz, places), isFine ? 'fineInstant' : 'instant'];
      return [withPrecision(types.timestamp, places), isFine ? 'fineTimestamp' : undefined];
    case 'json':
    case 'array':
    case 'map':
    case 'row':
      return [types.json, 'json'];
    default:
      return [types.text, 'printed'];
  }
}
