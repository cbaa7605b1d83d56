import { required, TriviumError } from '@trivium/errors';
import { plainText, type Row, type Value } from '@trivium/values';
import { badContent, type FileOptions, settleWith } from '../options';
import type { Table } from '../table';
import { ColumnProfile } from './column';
import { readingsFor } from './readings';

/** A file's cells before their columns have types. */
export interface Records {
  /** It may grow while `rows` is first read. */
  readonly names: readonly string[];
  /** Any cell may be text that stands for something else, as in CSV and sheets. */
  readonly isUntyped: boolean;
  readonly suggestsDecimalComma?: boolean;
  /** Such a column is dropped if it is also empty. */
  isUnnamed?(position: number): boolean;
  rows(): AsyncIterable<readonly Row[]>;
}

const TOTAL = /^((grand |sub)?totals?|sum|summe|gesamt|totale|totaal):?$/i;

class Profile {
  readonly columns: ColumnProfile[] = [];
  rows = 0;
  private readonly nulls: ReadonlySet<Value>;

  constructor(
    private readonly records: Records,
    private readonly options: FileOptions,
  ) {
    this.nulls = new Set(options.null_values);
  }

  cellAt(row: Row, position: number): Value {
    const cell = row[position] ?? null;
    return this.nulls.size > 0 && this.nulls.has(cell) ? null : cell;
  }

  add(row: Row): void {
    this.rows++;
    this.addColumns();
    this.columns.forEach((column, position) => {
      const cell = this.cellAt(row, position);
      if (cell !== null) column.add(cell);
    });
  }

  addColumns(): void {
    const { names, isUntyped } = this.records;
    while (this.columns.length < names.length) {
      const name = required(names[this.columns.length]);
      const isText = this.options.text_columns?.some((each) => each.toLowerCase() === name.toLowerCase());
      this.columns.push(new ColumnProfile(name, isText ? [] : readingsFor(this.options, isUntyped), isUntyped));
    }
  }

  /** A last row that calls itself a total is left out if it adds up, because counting it would double every sum. */
  isTotal(row: Row): boolean {
    const label = row.find((cell) => cell !== null);
    if (!this.records.isUntyped || this.rows < 2 || typeof label !== 'string' || !TOTAL.test(label)) return false;
    if (this.columns.some((column, position) => column.isSum(row[position] ?? null))) return true;
    throw badContent(`Its last row, "${plainText(label)}", may be data or a footer.`, settleWith('footer_rows', 0, 1));
  }
}

/** Reads the whole file once to type its columns, keeping nothing but what it learns. */
export async function typedTable(records: Records, options: FileOptions): Promise<Table> {
  const profile = new Profile(records, options);
  const held = options.footer_rows ?? 1;
  let last: readonly Row[] = [];
  for await (const chunk of records.rows()) {
    const rows = [...last, ...chunk];
    last = rows.splice(Math.max(0, rows.length - held));
    for (const row of rows) profile.add(row);
  }
  if (options.footer_rows === undefined) for (const row of last) if (!profile.isTotal(row)) profile.add(row);
  profile.addColumns();

  const evidence = {
    proven: new Set(profile.columns.flatMap((column) => column.provenChoice ?? [])),
    suggestsDecimalComma: records.suggestsDecimalComma ?? false,
  };
  const columns = profile.columns
    .map((column, position) => ({
      position,
      name: required(records.names[position]),
      typed: column.settle(evidence),
      isEmpty: column.isEmpty,
    }))
    .filter(({ position, isEmpty }) => !(isEmpty && records.isUnnamed?.(position)));

  return {
    fields: columns.map(({ name, typed }) => ({ name, type: typed.type })),
    rows: profile.rows,
    async *read(positions) {
      const readers = positions.map((wanted) => {
        const { position, typed } = required(columns[wanted]);
        return (row: Row): Value => {
          const cell = profile.cellAt(row, position);
          return cell === null ? null : (typed.read(cell) ?? changedMeanwhile());
        };
      });
      let remaining = profile.rows;
      for await (const chunk of records.rows()) {
        const rows = chunk.slice(0, remaining);
        remaining -= rows.length;
        yield rows.map((row) => readers.map((read) => read(row)));
      }
    },
  };
}

export function changedMeanwhile(): never {
  throw new TriviumError('SCHEMA_CHANGED', 'It changed while it was being read.', { hint: 'Run the statement again.' });
}
