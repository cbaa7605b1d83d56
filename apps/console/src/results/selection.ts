import { textOf } from './cells';
import { pastedField } from './export';
import type { Grid } from './grid';

export interface Place {
  readonly row: number;
  readonly column: number;
}

/** The rectangle of cells between two corners. The keys move `head`. */
export interface Selection {
  readonly anchor: Place;
  readonly head: Place;
}

const PAGE_ROWS = 15;

const STEPS = new Map<string, readonly [rows: number, columns: number]>([
  ['ArrowUp', [-1, 0]],
  ['ArrowDown', [1, 0]],
  ['ArrowLeft', [0, -1]],
  ['ArrowRight', [0, 1]],
  ['PageUp', [-PAGE_ROWS, 0]],
  ['PageDown', [PAGE_ROWS, 0]],
  ['Home', [0, -Infinity]],
  ['End', [0, Infinity]],
]);

const clamp = (value: number, count: number): number => Math.max(0, Math.min(count - 1, value));

export const everything = (grid: Grid): Selection => ({
  anchor: { row: grid.length - 1, column: grid.columns.length - 1 },
  head: { row: 0, column: 0 },
});

/** Where the key leads, if it is one that moves. */
export function moved(from: Place | undefined, key: string, grid: Grid): Place | undefined {
  const step = STEPS.get(key);
  if (!step || grid.length === 0) return undefined;
  if (!from) return { row: 0, column: 0 };
  return { row: clamp(from.row + step[0], grid.length), column: clamp(from.column + step[1], grid.columns.length) };
}

function rangeOf({ anchor, head }: Selection, axis: keyof Place): [first: number, last: number] {
  return [Math.min(anchor[axis], head[axis]), Math.max(anchor[axis], head[axis])];
}

export function includes(selection: Selection, place: Place): boolean {
  return (['row', 'column'] as const).every((axis) => {
    const [first, last] = rangeOf(selection, axis);
    return first <= place[axis] && place[axis] <= last;
  });
}

/** One cell exactly as it is, and several as a spreadsheet pastes them. */
export function copiedText(grid: Grid, selection: Selection): string {
  const [top, bottom] = rangeOf(selection, 'row');
  const [left, right] = rangeOf(selection, 'column');
  const rows = Array.from({ length: bottom - top + 1 }, (_, index) => grid.row(top + index).slice(left, right + 1));
  if (top === bottom && left === right) return textOf(rows[0]?.[0] ?? '');
  return rows.map((row) => row.map(pastedField).join('\t')).join('\n');
}
