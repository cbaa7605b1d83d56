import type { Cell } from '@trivium/console-door/api';

export type Fields = Extract<Cell, { fields: unknown }>['fields'];

const isObject = (cell: Cell): cell is Extract<Cell, object> => typeof cell === 'object' && cell !== null;

export const isNumber = (cell: Cell): cell is Extract<Cell, { digits: string }> => isObject(cell) && 'digits' in cell;

export const numberOf = (cell: Cell): number | undefined => (isNumber(cell) ? Number(cell.digits) : undefined);

export const itemsOf = (cell: Cell): readonly Cell[] | undefined =>
  isObject(cell) && 'items' in cell ? cell.items : undefined;

export const fieldsOf = (cell: Cell): Fields | undefined =>
  isObject(cell) && 'fields' in cell ? cell.fields : undefined;

export const fieldOf = (cell: Cell, name: string): Cell => fieldsOf(cell)?.find(([key]) => key === name)?.[1] ?? null;

interface Style {
  readonly space: string;
  readonly namesTypes: boolean;
}

/** With every digit, and fields in their order. */
function written(cell: Cell, style: Style): string {
  const { space, namesTypes } = style;
  if (!isObject(cell)) return JSON.stringify(cell);
  if ('digits' in cell) return cell.digits;
  if ('text' in cell) return namesTypes ? `${cell.type}(${JSON.stringify(cell.text)})` : JSON.stringify(cell.text);
  if ('items' in cell) return `[${cell.items.map((item) => written(item, style)).join(`,${space}`)}]`;
  const fields = cell.fields.map(([name, field]) => `${JSON.stringify(name)}:${space}${written(field, style)}`);
  return `{${fields.join(`,${space}`)}}`;
}

export const jsonOf = (cell: Cell): string => written(cell, { space: '', namesTypes: false });

/** JSON, but with such as `ObjectId("…")` where that has no type. */
export const literalOf = (cell: Cell): string => written(cell, { space: ' ', namesTypes: true });

/** For a place that takes one piece of text. */
export function textOf(cell: Cell): string {
  if (typeof cell === 'string') return cell;
  return isObject(cell) && 'text' in cell ? cell.text : written(cell, { space: ' ', namesTypes: false });
}

/** The class that colours it. */
export function lookOf(cell: Cell): string {
  if (cell === null) return 'null';
  if (isObject(cell) && 'text' in cell) return 'typed';
  return isNumber(cell) ? 'number' : typeof cell;
}
