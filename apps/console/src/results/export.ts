import type { Cell, Rows } from '@trivium/console-door/api';
import { distinctNames, quoted } from '@trivium/errors';
import { isNumber, jsonOf, textOf } from './cells';
import { Grid } from './grid';

/** A spreadsheet runs text that starts like this, also after white space and in full-width form. */
const FORMULA = /^(?:[\t\r\n]|\s*[=+\-@＝＋－＠])/;

/** Text is always quoted, so that no separator of another locale can start a cell inside it. NULL is an empty field. */
function csvField(cell: Cell = null): string {
  if (cell === null) return '';
  if (isNumber(cell)) return cell.digits;
  const text = textOf(cell);
  return quoted(FORMULA.test(text) ? `'${text}` : text, '"');
}

/** For the clipboard, where quotes stand only if they must. */
export function pastedField(cell?: Cell): string {
  const field = csvField(cell);
  return /^"[^"\t\r\n]*"$/.test(field) ? field.slice(1, -1) : field;
}

function linesOf(result: Rows, fieldOf: (cell?: Cell) => string, separator: string): string[] {
  const grid = new Grid(result).follow(result);
  const rows = [grid.columns.map(({ name }) => name), ...result.rows.map((_, index) => grid.row(index))];
  return rows.map((row) => row.map((cell) => fieldOf(cell)).join(separator));
}

const csv = (result: Rows): string[] => linesOf(result, csvField, ',').map((line) => `${line}\r\n`);

export const pastedTable = (result: Rows): string => linesOf(result, pastedField, '\t').join('\n');

function json({ model, columns, rows }: Rows): string[] {
  const names = distinctNames(columns.map(({ name }) => name));
  const objects = rows.map((row): Cell =>
    model === 'document' ? (row[0] ?? null) : { fields: names.map((name, index) => [name, row[index] ?? null]) },
  );
  return ['[', ...objects.map((object, index) => `${index > 0 ? ',' : ''}\n${jsonOf(object)}`), '\n]\n'];
}

const formats = { csv, json };

export function download(result: Rows, format: keyof typeof formats): void {
  const link = document.createElement('a');
  link.href = URL.createObjectURL(new Blob(formats[format](result)));
  link.download = `result.${format}`;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}
