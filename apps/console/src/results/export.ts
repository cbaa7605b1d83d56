import type { Cell, Rows } from '@trivium/console-door/api';
import { distinctNames } from '@trivium/errors';
import { jsonOf, textOf } from './cells';

/** A spreadsheet runs text that starts like this, also after white space and in full-width form. */
const FORMULA = /^(?:[\t\r\n]|\s*[=+\-@＝＋－＠])/;

/** Text is always quoted, so that no separator of another locale can start a cell inside it. NULL is an empty field. */
function csvField(cell: Cell): string {
  if (cell === null) return '';
  if (typeof cell === 'object' && 'digits' in cell) return cell.digits;
  const text = textOf(cell);
  return `"${FORMULA.test(text) ? "'" : ''}${text.replaceAll('"', '""')}"`;
}

function csv({ columns, rows }: Rows): string[] {
  return [columns.map(({ name }) => name), ...rows].map((row) => `${row.map(csvField).join(',')}\r\n`);
}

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
