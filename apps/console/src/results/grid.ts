import type { Cell, Column, Row, Rows } from '@trivium/console-door/api';
import { fieldsOf, isNumber, literalOf, lookOf, textOf } from './cells';

/** Documents whose keys are data would give a column for each. The fields beyond these share one. */
const MAX_FIELD_COLUMNS = 200;
const OTHER_FIELDS = '(other fields)';
/** Writing out a list or a document costs too much to do it for every row. */
const MEASURED_NESTED_ROWS = 100;
const MAX_TEXT_CHARACTERS = 60;
const SHOWN_CHARACTERS = 2000;

export interface GridColumn extends Column {
  /** What its widest cell needs. Text is cut at some length, but never a number. */
  characters: number;
  hasNumbers: boolean;
}

/** A document may lack a field, which is not the same as NULL. */
export type GridRow = readonly (Cell | undefined)[];

/** On one line. Where the column's type does not say what a value is, the value does. */
export function shown(cell: Cell | undefined, { type }: Column): string {
  if (cell === undefined) return '';
  if (cell === null) return 'NULL';
  if (isNumber(cell)) return cell.digits;
  const isPlain = typeof cell === 'string' || (lookOf(cell) === 'typed' && type !== '' && type !== 'ANY');
  return (isPlain ? textOf(cell) : literalOf(cell)).slice(0, SHOWN_CHARACTERS).replace(/\r\n|[\r\n]/g, '↵');
}

const columnNamed = (name: string, type = ''): GridColumn => ({
  name,
  type,
  characters: Math.min(MAX_TEXT_CHARACTERS, Math.max(name.length, type.length * 0.8)),
  hasNumbers: false,
});

/** A result as rows and columns. Documents have their fields as columns, in the order of their first appearance. */
export class Grid {
  readonly columns: GridColumn[];
  private readonly positions = new Map<string, number>();
  private readonly holdsDocuments: boolean;
  private rows: readonly Row[] = [];

  constructor({ model, columns }: Rows) {
    this.holdsDocuments = model === 'document';
    this.columns = this.holdsDocuments ? [] : columns.map(({ name, type }) => columnNamed(name, type));
  }

  get length(): number {
    return this.rows.length;
  }

  /** Takes in the rows that have come since the last call. */
  follow({ rows }: Rows): this {
    const known = this.rows.length;
    this.rows = rows;
    for (let index = known; index < rows.length; index++) {
      if (this.holdsDocuments) this.addFields(rows[index]?.[0] ?? null);
      this.measure(index);
    }
    return this;
  }

  row(index: number): GridRow {
    const row = this.rows[index] ?? [];
    if (!this.holdsDocuments) return row;
    const cells: (Cell | undefined)[] = this.columns.map(() => undefined);
    const others: (readonly [string, Cell])[] = [];
    for (const field of fieldsOf(row[0] ?? null) ?? []) {
      const position = this.positions.get(field[0]);
      if (position === undefined) others.push(field);
      else cells[position] = field[1];
    }
    if (others.length > 0) cells[MAX_FIELD_COLUMNS] = { fields: others };
    return cells;
  }

  private addFields(document: Cell): void {
    for (const [name] of fieldsOf(document) ?? []) {
      if (this.positions.has(name) || this.columns.length > MAX_FIELD_COLUMNS) continue;
      const hasRoom = this.columns.length < MAX_FIELD_COLUMNS;
      if (hasRoom) this.positions.set(name, this.columns.length);
      this.columns.push(columnNamed(hasRoom ? name : OTHER_FIELDS));
    }
  }

  private measure(index: number): void {
    const row = this.row(index);
    const maxText = !this.holdsDocuments && this.columns.length === 1 ? 160 : MAX_TEXT_CHARACTERS;
    for (const [position, column] of this.columns.entries()) {
      const cell = row[position] ?? null;
      if (lookOf(cell) === 'object' && index >= MEASURED_NESTED_ROWS) continue;
      const { length } = shown(cell, column);
      column.hasNumbers ||= isNumber(cell);
      column.characters = Math.max(column.characters, isNumber(cell) ? length : Math.min(length, maxText));
    }
  }
}
