import type { Field } from '@trivium/algebra';
import { notSupported } from '@trivium/errors';
import { type DataType, formatType, isJson, isUuid, types, withNullable, zoneOf } from '@trivium/values';
import { MAX_DECIMAL } from '../dialect/spelling';
import { type Conversion, nativeTypeOf } from '../dialect/stored-columns';
import type { Traits } from '../driver/session';
import type { CatalogColumn } from './catalog';

export interface Reading extends Traits {
  readonly tinyint1: 'boolean' | 'integer';
}

type Mapping = readonly [DataType, Conversion?];

const UNSIGNED_64 = types.decimal(20);
const TEXT: DataType = { ...types.text, declared: 'TEXT' };

/** Each type, and the one that holds its UNSIGNED form. */
const integers: Readonly<Record<string, readonly [DataType, DataType]>> = {
  tinyint: [types.tinyint, types.smallint],
  smallint: [types.smallint, types.integer],
  mediumint: [types.integer, types.integer],
  int: [types.integer, types.bigint],
  bigint: [types.bigint, UNSIGNED_64],
};

const GEOMETRY = /^(geom|multi|point$|linestring$|polygon$)/;

const escapes: Readonly<Record<string, string>> = { n: '\n', r: '\r', '0': '\0' };

const labelsOf = (columnType: string): string[] =>
  Array.from(columnType.matchAll(/'((?:[^'\\]|''|\\.)*)'/g), ([, label = '']) =>
    label.replace(/''|\\(.)/g, (_, escaped?: string) => (escaped === undefined ? "'" : (escapes[escaped] ?? escaped))),
  );

function mapType({ dataType = '', columnType = '' }: CatalogColumn, { tinyint1 }: Reading): Mapping {
  const [size, scale] = /\((\d+)(?:,(\d+))?\)/.exec(columnType)?.slice(1).map(Number) ?? [];
  if (columnType.startsWith('tinyint(1)') && tinyint1 === 'boolean') return [types.boolean, 'truth'];
  const [signed, unsigned] = integers[dataType] ?? [];
  if (signed && unsigned) return columnType.includes('unsigned') ? [unsigned, 'unsigned'] : [signed];
  switch (dataType) {
    case 'decimal':
      return [types.decimal(size, scale)];
    case 'float':
      return [types.real, 'float'];
    case 'double':
      // With a size, it would be sent and compared rounded.
      return size === undefined ? [types.double] : [types.double, 'float'];
    case 'bit':
      return size === 1 ? [types.boolean, 'truth'] : [size === 64 ? UNSIGNED_64 : types.bigint, 'bits'];
    case 'year':
      return [types.smallint, 'year'];
    case 'date':
      return [types.date, 'calendar'];
    case 'datetime':
      return [{ kind: 'timestamp', precision: size ?? 0, nullable: true }, 'calendar'];
    case 'timestamp':
      return [{ ...types.timestamptz, precision: size ?? 0 }, 'instant'];
    case 'time':
      return [{ kind: 'time', precision: size ?? 0, nullable: true }];
    // A CHAR comes without its padding.
    case 'char':
    case 'varchar':
      return [{ ...types.text, length: size }, 'collated'];
    case 'enum':
      return [{ ...types.text, collation: { kind: 'enum', labels: labelsOf(columnType) } }, 'collated'];
    case 'set':
      return [types.text, 'printed'];
    case 'binary':
    case 'varbinary':
      return [{ ...types.binary, length: size }];
    case 'json':
      return [types.json, 'printed'];
    case 'uuid':
      return [types.uuid, 'printed'];
    default:
      if (dataType.endsWith('text')) return [TEXT, 'collated'];
      if (dataType.endsWith('blob') || dataType === 'vector') return [types.binary];
      return [types.text, GEOMETRY.test(dataType) ? 'geometry' : 'printed'];
  }
}

/** @param holdsJson MariaDB's JSON is a LONGTEXT with a check */
export function typeOfColumn(
  column: CatalogColumn,
  reading: Reading,
  holdsJson = false,
): Pick<Field, 'type' | 'nativeType'> {
  const [type, conversion] = mapType(column, reading);
  // A zero date is read as NULL.
  const nullable = column.isNullable === 'YES' || conversion === 'calendar' || conversion === 'instant';
  const isExact =
    conversion === 'collated' && column.collation === reading.exactCollation && column.dataType !== 'enum';
  const collation = conversion === 'collated' ? column.collation : undefined;
  return {
    type: withNullable(holdsJson ? types.json : type, nullable),
    nativeType: conversion && !isExact ? nativeTypeOf(conversion, collation) : undefined,
  };
}

/** The longest VARCHAR and VARBINARY that leave a row room for other columns. */
const MAX_INLINE_LENGTH = 4000;
/** Three of these fit in one key. */
const KEY_LENGTH = 255;

function sized(name: string, unbounded: string, length: number | undefined, isKey: boolean): string {
  if (length === undefined) return isKey ? `${name}(${KEY_LENGTH})` : unbounded;
  return length > MAX_INLINE_LENGTH ? unbounded : `${name}(${length})`;
}

/**
 * The type of a new column. Its text compares as Trivium's does, so that a key tells 'a' from 'A'.
 * @param isKey MySQL cannot index a text of any length
 */
export function storageType(type: DataType, { exactCollation }: Traits, isKey = false): string {
  switch (type.kind) {
    case 'boolean':
    case 'tinyint':
    case 'smallint':
    case 'integer':
    case 'bigint':
    case 'double':
    case 'date':
      return type.kind;
    case 'real':
      return 'float';
    case 'time':
      return `time(${type.precision ?? 6})`;
    case 'timestamp':
      return `${zoneOf(type) ? 'timestamp' : 'datetime'}(${type.precision ?? 6})`;
    case 'binary':
      return sized('varbinary', 'longblob', type.length, isKey);
    case 'null':
    case 'text': {
      if (isJson(type)) return 'json';
      const length = isUuid(type) ? 36 : type.kind === 'text' ? type.length : undefined;
      const name = type.kind === 'text' && type.declared === 'CHAR' && (length ?? 0) <= KEY_LENGTH ? 'char' : 'varchar';
      return `${sized(name, 'longtext', length, isKey)} CHARACTER SET utf8mb4 COLLATE ${exactCollation}`;
    }
    case 'decimal':
      if (type.precision !== undefined) return `decimal(${type.precision}, ${type.scale ?? 0})`;
      throw notSupported('A DECIMAL without a precision at MySQL', {
        hint: `It holds up to ${MAX_DECIMAL.precision} digits, as in DECIMAL(20, 4).`,
      });
    default:
      throw notSupported(`A column of type ${formatType(type)} at MySQL`);
  }
}
