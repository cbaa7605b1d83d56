import { compareValues, plainText, type Value } from '@trivium/values';
import { badContent, type FileOptions, settleWith } from '../options';
import { looksTyped } from '../typing/readings';
import type { Records } from '../typing/typed-table';

/** A row of a delimited file or a sheet. An empty cell is null, and `number` counts from 1, as an editor shows it. */
export interface Line {
  readonly number: number;
  readonly cells: readonly Value[];
}

/** How many lines tell where the table is. */
export const SAMPLE_LINES = 1100;
const MAX_TITLE_LINES = 20;

const filled = ({ cells }: Line): number => cells.filter((cell) => cell !== null).length;
const width = ({ cells }: Line): number => cells.findLastIndex((cell) => cell !== null) + 1;
const firstText = ({ cells }: Line): string => plainText(cells.find((cell) => cell !== null) ?? '');

/** The most common size, where a wide row counts for more than a title's few cells. */
export function usual(sizes: readonly number[]): number {
  const weights = new Map<number, number>();
  for (const size of sizes) weights.set(size, (weights.get(size) ?? 0) + size);
  return [...weights].sort(([a, weightA], [b, weightB]) => weightB - weightA || b - a)[0]?.[0] ?? 0;
}

/** The positions at which the lines hold numbers, dates or truth values, and nothing else. */
function typedColumns(lines: readonly Line[]): number[] {
  const positions = Array.from({ length: Math.max(0, ...lines.map(width)) }, (_, position) => position);
  return positions.filter((position) => {
    const cells = lines.map((line) => line.cells[position] ?? null).filter((cell) => cell !== null);
    return cells.length > 0 && cells.every(looksTyped);
  });
}

/** How many columns the line names: it has words where the lines below it have values. */
function labelsOver(line: Line, below: readonly Line[]): number {
  if (line.cells.some((cell) => cell !== null && looksTyped(cell))) return 0;
  return typedColumns(below).filter((position) => (line.cells[position] ?? null) !== null).length;
}

const isYear = (cell: Value): boolean => /^(19|20)\d\d$/.test(plainText(cell));

/** The first line as wide as the table, unless that starts a block of details which an empty line sets off. */
function findHeader(lines: readonly Line[]): Line | undefined {
  const [usualWidth, usualFilled] = [usual(lines.map(width)), usual(lines.map(filled))];
  const spansTable = (line: Line): boolean =>
    width(line) >= usualWidth &&
    filled(line) >= Math.max(usualFilled - 1, Math.min(2, usualFilled)) &&
    !/:$|^# /.test(firstText(line));
  const below = (line: Line): Line[] => lines.filter(({ number }) => number > line.number).slice(0, 50);
  const candidates = lines.slice(0, MAX_TITLE_LINES).filter(spansTable);
  const [first = lines[0]] = candidates;
  if (!first || labelsOver(first, below(first)) > 0) return first;
  const followsGap = (line: Line): boolean => !lines.some(({ number }) => number === line.number - 1);
  const later = candidates.find((line) => line !== first && followsGap(line) && labelsOver(line, below(line)) > 0);
  if (later) return later;

  const typed = typedColumns(below(first))
    .map((position) => first.cells[position] ?? null)
    .filter((cell) => cell !== null);
  if (typed.length > 0 && typed.every(looksTyped) && !typed.every(isYear)) {
    throw badContent(
      `Row ${first.number} looks like data, not like column names.`,
      `${settleWith('header_row', 0, first.number)} With 0 there is no header.`,
    );
  }
  return first;
}

function checkFirstRow([first, ...rest]: readonly Line[], header: Line): void {
  if (!first) return;
  // One word among other cells is a value that widens its column.
  const labels = labelsOver(first, rest.slice(0, 50));
  if (labels === 0 || (labels === 1 && (filled(first) > 1 || filled(header) === 1))) return;
  throw badContent(
    `Row ${first.number} has words where the rows below have values, so it may be units or a second header.`,
    `${settleWith('data_row', first.number + 1, first.number)} If it holds the column names, use header_row '${first.number}' in place of row ${header.number}.`,
  );
}

/** Names that are empty or repeated become unique ones. */
function columnNames(cells: readonly Value[], count: number): string[] {
  const names = new Set<string>();
  for (let position = 0; position < count; position++) {
    const base =
      plainText(cells[position] ?? '')
        .replace(/\s+/g, ' ')
        .trim()
        .normalize() || `column${position + 1}`;
    let name = base;
    for (let suffix = 2; names.has(name); suffix++) name = `${base}_${suffix}`;
    names.add(name);
  }
  return [...names];
}

const hasCells = ({ cells }: Line): boolean => cells.some((cell) => cell !== null);

/** Finds the table among titles, export details and empty rows. */
export function recordsOfGrid(
  sample: readonly Line[],
  read: () => AsyncIterable<readonly Line[]> | Iterable<readonly Line[]>,
  options: FileOptions,
): Records {
  const lines = sample.filter(hasCells);
  if (lines.length === 0) throw badContent('It is empty.');
  const { header_row: headerRow, data_row: dataRow } = options;
  const header = headerRow === undefined ? findHeader(lines) : lines.find(({ number }) => number === headerRow);
  if (!header && headerRow !== 0) throw badContent(`Row ${headerRow}, the header_row, is empty.`);
  const start = Math.max(dataRow ?? 0, (header?.number ?? 0) + 1);
  const data = lines.filter(({ number }) => number >= start);
  if (header && dataRow === undefined) checkFirstRow(data, header);
  // Separators at the end of the header are unnamed columns; a row with more cells than that has an unquoted one.
  const count = header ? header.cells.length : Math.max(...data.map(width));

  return {
    names: columnNames(header?.cells ?? [], count),
    isUnnamed: (position) => header !== undefined && (header.cells[position] ?? null) === null,
    isUntyped: true,
    async *rows() {
      for await (const chunk of read()) {
        const kept = chunk.filter((line) => line.number >= start && hasCells(line) && !repeats(line, header));
        const long = kept.find((line) => line.cells.length > count && width(line) > count);
        if (long)
          throw badContent(
            `Row ${long.number} has ${width(long)} cells, and the table has ${count} columns.`,
            `Quote cells that hold the delimiter, or use the source option delimiter or header_row.`,
          );
        yield kept.map((line) => line.cells);
      }
    },
  };
}

/** Exports that were joined, or printed in pages, have their header again further down. One cell could be chance. */
const repeats = ({ cells }: Line, header: Line | undefined): boolean =>
  header !== undefined &&
  cells[0] === header.cells[0] &&
  filled(header) > 1 &&
  compareValues(cells, header.cells) === 0;
