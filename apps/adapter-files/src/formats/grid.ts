import type { TriviumError } from '@trivium/errors';
import { compareValues, plainText, type Value } from '@trivium/values';
import { badContent, settleWith } from '../faults';
import type { FileOptions } from '../options';
import { looksTyped } from '../typing/readings';
import type { Heading } from '../typing/profile';

/** A row of a delimited file or a sheet. An empty cell is null, and `number` counts from 1, as an editor shows it. */
export interface Line {
  readonly number: number;
  readonly cells: readonly Value[];
  /** How many lines of text it takes, if more than one. */
  readonly height?: number;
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

/** Where the table is among a file's lines. */
export interface Grid {
  readonly header: Line | undefined;
  /** The number of the first line of data. */
  readonly start: number;
  readonly heading: readonly Heading[];
}

/** Finds the table among titles, export details and empty rows. */
export function findGrid(sample: readonly Line[], options: FileOptions): Grid {
  const lines = sample.filter(hasCells);
  if (lines.length === 0) throw badContent('It is empty.');
  const { header_row: headerRow, data_row: dataRow } = options;
  const header = headerRow === undefined ? findHeader(lines) : lines.find(({ number }) => number === headerRow);
  if (!header && headerRow !== 0) throw badContent(`Row ${headerRow}, the header_row, is empty.`);
  const after = Math.max(dataRow ?? 0, (header?.number ?? 0) + (header?.height ?? 1));
  const data = lines.filter(({ number }) => number >= after);
  if (header && dataRow === undefined) checkFirstRow(data, header);
  // Separators at the end of the header are unnamed columns; a row with more cells than that has an unquoted one.
  const count = header ? header.cells.length : Math.max(...data.map(width));
  const heading = columnNames(header?.cells ?? [], count).map((name, position) => ({
    name,
    isUnnamed: header !== undefined && (header.cells[position] ?? null) === null,
  }));
  return { header, heading, start: sample.find(({ number }) => number >= after)?.number ?? after };
}

export const isData = ({ start, header }: Grid, line: Line): boolean =>
  line.number >= start && hasCells(line) && !repeats(line, header);

/** The fault of a line that has more cells than the table has columns. */
export function overflowOf({ heading }: Grid, line: Line): TriviumError | undefined {
  if (line.cells.length <= heading.length || width(line) <= heading.length) return undefined;
  return badContent(
    `Row ${line.number} has ${width(line)} cells, and the table has ${heading.length} columns.`,
    "Quote cells that hold the delimiter, or use the source option delimiter, header_row or bad_rows 'set_aside'.",
  );
}

/** Exports that were joined, or printed in pages, have their header again further down. One cell could be chance. */
export const mayRepeat = (header: Line | undefined): header is Line => header !== undefined && filled(header) > 1;

const repeats = ({ cells }: Line, header: Line | undefined): boolean =>
  cells[0] === header?.cells[0] && mayRepeat(header) && compareValues(cells, header.cells) === 0;
