import type { Cell } from '@trivium/console-door/api';

type Fields = Extract<Cell, { fields: unknown }>['fields'];

export const isNumber = (cell: Cell): boolean => typeof cell === 'object' && cell !== null && 'digits' in cell;

export const itemsOf = (cell: Cell): readonly Cell[] | undefined =>
  typeof cell === 'object' && cell !== null && 'items' in cell ? cell.items : undefined;

export const fieldsOf = (cell: Cell): Fields | undefined =>
  typeof cell === 'object' && cell !== null && 'fields' in cell ? cell.fields : undefined;

/** With every digit, and fields in their order. */
export function jsonOf(cell: Cell, space = ''): string {
  if (cell === null || typeof cell !== 'object') return JSON.stringify(cell);
  if ('digits' in cell) return cell.digits;
  if ('text' in cell) return JSON.stringify(cell.text);
  if ('items' in cell) return `[${cell.items.map((item) => jsonOf(item, space)).join(`,${space}`)}]`;
  const fields = cell.fields.map(([name, field]) => `${JSON.stringify(name)}:${space}${jsonOf(field, space)}`);
  return `{${fields.join(`,${space}`)}}`;
}

export const textOf = (cell: Cell): string => (typeof cell === 'string' ? cell : jsonOf(cell, ' '));

/** The class that colours it. */
export function lookOf(cell: Cell): string {
  if (cell === null) return 'null';
  return isNumber(cell) ? 'number' : typeof cell;
}
