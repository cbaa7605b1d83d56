import { type DataType, formatType } from '@trivium/values';
import { reservedWords } from '../parser/keywords';
import type { Identifier } from '../syntax/expression';

type Part = string | false | undefined;

/** The parts that are present, with blanks between them. */
export const words = (...parts: readonly Part[]): string => parts.filter(Boolean).join(' ');

export const commas = <T>(items: readonly T[], print: (item: T) => string): string =>
  items.map((item) => print(item)).join(', ');

/** `keyword item, ...`, or nothing if there are no items. */
export const listed = <T>(keyword: string, items: readonly T[], print: (item: T) => string): Part =>
  items.length > 0 && `${keyword} ${commas(items, print)}`;

export const printString = (text: string): string => `'${text.replaceAll("'", "''")}'`;

const quote = (name: string): string => `"${name.replaceAll('"', '""')}"`;

export const printIdentifier = ({ name, quoted }: Identifier): string => (quoted ? quote(name) : name);

export const printName = (parts: readonly Identifier[]): string => parts.map(printIdentifier).join('.');

export const printColumns = (columns: readonly Identifier[]): Part =>
  columns.length > 0 && `(${commas(columns, printIdentifier)})`;

/** A stored name, in quotes only if it needs them. */
export const quoteIfNeeded = (name: string): string =>
  /^[A-Za-z_]\w*$/.test(name) && !reservedWords.includes(name.toUpperCase()) ? name : quote(name);

export function printType(type: DataType): string {
  if (type.kind === 'row')
    return `ROW(${commas(type.fields, (field) => `${quote(field.name)} ${printType(field.type)}`)})`;
  if (type.kind !== 'array') return formatType(type);
  const { element, dimension, cardinality } = type;
  return `${printType(element)} ARRAY${(dimension ?? cardinality) ? `(${dimension ?? -1}, ${cardinality ?? -1})` : ''}`;
}
