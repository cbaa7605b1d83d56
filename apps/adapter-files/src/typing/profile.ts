import type { Row, Value } from '@trivium/values';
import type { FileOptions } from '../options';
import { ColumnProfile, type TypedColumn } from './column';
import { readingsFor } from './readings';

export interface Heading {
  readonly name: string;
  /** Such a column is dropped if it is also empty. */
  readonly isUnnamed?: boolean;
}

interface ProfiledColumn extends Heading {
  readonly profile: ColumnProfile;
}

export interface SettledColumn {
  readonly name: string;
  readonly position: number;
  readonly typed: TypedColumn;
}

/** Learns the columns of a table, which are those of all its files, and their types. */
export class TableProfile {
  readonly columns: ProfiledColumn[] = [];
  private readonly nulls: ReadonlySet<Value>;

  /** @param isUntyped whether any cell may be text that stands for something else, as in CSV and sheets */
  constructor(
    private readonly options: FileOptions,
    private readonly isUntyped: boolean,
  ) {
    this.nulls = new Set(options.null_values);
  }

  valueOf(cell: Value | undefined): Value {
    return cell === undefined || (this.nulls.size > 0 && this.nulls.has(cell)) ? null : cell;
  }

  /**
   * Extends the positions that a file's columns have in the table. A name matches exactly, else in any letter case.
   * Call it again when the heading has grown.
   */
  place(heading: readonly Heading[], positions: number[] = []): number[] {
    for (const { name, isUnnamed } of heading.slice(positions.length)) {
      const isOtherSpelling = (column: Heading, position: number): boolean =>
        column.name.toLowerCase() === name.toLowerCase() &&
        !positions.includes(position) &&
        !heading.some((each) => each.name === column.name);
      const exact = this.columns.findIndex((column, position) => column.name === name && !positions.includes(position));
      const found = exact >= 0 ? exact : this.columns.findIndex(isOtherSpelling);
      positions.push(found >= 0 ? found : this.add({ name, isUnnamed }));
    }
    return positions;
  }

  /** @param positions of the row's cells in the table, if they are not its own */
  addRow(row: Row, positions?: readonly number[]): void {
    row.forEach((cell, index) => {
      const value = this.valueOf(cell);
      if (value !== null) this.columns[(positions ? positions[index] : index) ?? -1]?.profile.add(value);
    });
  }

  settle(suggestsDecimalComma = false): SettledColumn[] {
    const proven = new Set(this.columns.flatMap(({ profile }) => profile.provenChoice ?? []));
    return this.columns.flatMap(({ name, isUnnamed, profile }, position) =>
      isUnnamed && profile.isEmpty ? [] : [{ name, position, typed: profile.settle({ proven, suggestsDecimalComma }) }],
    );
  }

  private add(heading: Heading): number {
    const { options, isUntyped } = this;
    const isText = options.text_columns?.some((each) => each.toLowerCase() === heading.name.toLowerCase());
    const profile = new ColumnProfile(heading.name, isText ? [] : readingsFor(options, isUntyped), isUntyped);
    return this.columns.push({ ...heading, profile }) - 1;
  }
}
