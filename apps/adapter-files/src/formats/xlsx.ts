import { messageOf } from '@trivium/errors';
import { Decimal, jsonText, MICROS_PER_DAY, type Row, TimestampValue, type Value } from '@trivium/values';
import { badContent, settleWith } from '../faults';
import type { LocatedFile } from '../folder';
import type { Format, Reading } from '../table';
import { footerRows } from '../typing/footer';
import { type Records, storeRecords } from '../typing/store-records';
import { findGrid, isData, type Line, overflowOf, SAMPLE_LINES } from './grid';

const ROWS_PER_CHUNK = 4096;

/** A time of day is stored as a moment of the day that the 1900 or the 1904 calendar counts from. */
const FIRST_DAYS = new Set(['1899-12-30', '1899-12-31', '1904-01-01']);

interface Sheet {
  readonly name: string;
  readonly lines: readonly Line[];
  /** The cells in rows that have several, which leaves out notes. */
  readonly size: number;
}

function cellOf(cell: unknown): Value {
  if (typeof cell === 'string') return cell.trim() || null;
  if (typeof cell === 'boolean') return cell;
  // A spreadsheet shows 15 digits; the rest is the noise of binary fractions.
  if (typeof cell === 'number')
    return Decimal.parse(String(Number.isInteger(cell) ? cell : Number(cell.toPrecision(15))));
  if (!(cell instanceof Date)) return null;
  const moment = TimestampValue.ofMillis(Math.round(cell.getTime() / 10) * 10);
  if (FIRST_DAYS.has(moment.date.toString())) return moment.time;
  return moment.micros % MICROS_PER_DAY === 0n ? moment.date : moment;
}

async function readSheets(path: string): Promise<Sheet[]> {
  const { default: readWorkbook } = await import('read-excel-file/node');
  const sheets = await readWorkbook(path).catch((error) => {
    throw badContent(`It is not a readable workbook: ${messageOf(error)}`);
  });
  return sheets.map(({ sheet: name, data }) => {
    const lines = data.map((row, index) => ({ number: index + 1, cells: row.map(cellOf) }));
    const counts = lines.map(({ cells }) => cells.filter((cell) => cell !== null).length);
    return { name, lines, size: counts.reduce((sum, count) => sum + (count > 1 ? count : 0), 0) };
  });
}

/** The first sheet that holds a table, unless a later one holds a larger and so may be the one that is meant. */
function choose(sheets: readonly Sheet[], wanted: string | undefined): Sheet {
  const first = sheets.find(({ size }) => size > 0) ?? sheets.find(({ lines }) => lines.length > 0) ?? sheets[0];
  const chosen = wanted === undefined ? first : sheets.find(({ name }) => name.toLowerCase() === wanted.toLowerCase());
  if (chosen && (wanted !== undefined || sheets.every(({ size }) => size <= chosen.size))) return chosen;
  const cause = wanted === undefined ? 'Several of its sheets hold a table.' : `It has no sheet "${wanted}".`;
  throw badContent(cause, settleWith('sheet', ...sheets.map(({ name }) => name)));
}

/** A workbook is a ZIP of XML whose texts stand apart from their cells, so it is read whole. */
async function recordsOf(file: LocatedFile, { options, badRows }: Reading): Promise<Records> {
  const { lines } = choose(await readSheets(file.path), options.sheet);
  const grid = findGrid(lines.slice(0, SAMPLE_LINES), options);
  const rows: Row[] = [];
  for (const line of lines.filter((each) => isData(grid, each))) {
    const fault = overflowOf(grid, line);
    if (fault) badRows.add(file, line.number, jsonText(line.cells), fault);
    else rows.push(line.cells);
  }
  const footer = await footerRows(rows.at(-1), () => [rows.slice(0, -1)], options);
  rows.length = Math.max(0, rows.length - footer);
  function* chunks(): Generator<Row[]> {
    for (let start = 0; start < rows.length; start += ROWS_PER_CHUNK) yield rows.slice(start, start + ROWS_PER_CHUNK);
  }
  return { heading: grid.heading, chunks };
}

export const xlsx: Format = (reading) => storeRecords(reading, true, (file) => recordsOf(file, reading));
