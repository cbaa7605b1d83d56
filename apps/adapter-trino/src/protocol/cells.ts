import { castValue } from '@trivium/algebra';
import { type Batch, type DataType, types, type Value, vectorOf } from '@trivium/values';
import type { JsonRow } from './client';

/** Trino gives numbers as JSON does, bytes in Base64, and all else as text. */
function readerOf(type: DataType): (cell: unknown) => Value {
  switch (type.kind) {
    case 'boolean':
      return Boolean;
    case 'tinyint':
    case 'smallint':
    case 'integer':
    case 'double':
      return Number;
    case 'real':
      return (cell) => Math.fround(Number(cell));
    case 'bigint':
      return (cell) => (typeof cell === 'bigint' ? cell : BigInt(Number(cell)));
    case 'text':
      return String;
    case 'binary':
      return (cell) => Buffer.from(String(cell), 'base64');
    default:
      return (cell) => castValue(withEra(String(cell), type), types.text, type);
  }
}

/** Trino counts 1 BC as the year 0, and marks a year of five digits with a plus. */
function withEra(text: string, { kind }: DataType): string {
  const [, year, rest] = kind === 'date' || kind === 'timestamp' ? (/^([+-]\d+|0000)(-.*)/.exec(text) ?? []) : [];
  if (year === undefined) return text;
  return Number(year) > 0 ? `${Number(year)}${rest}` : `${String(1 - Number(year)).padStart(4, '0')}${rest} BC`;
}

export function batchOfPage(rows: readonly JsonRow[], columnTypes: readonly DataType[]): Batch {
  const vectors = columnTypes.map((type, index) => {
    const read = readerOf(type);
    return vectorOf(
      type,
      rows.map((row) => (row[index] === null ? null : read(row[index]))),
    );
  });
  return { length: rows.length, vectors };
}
