import { columnRef, type Expr, type Field, sameType, type Scan, type ScanColumn } from '@trivium/algebra';
import type { DataType } from '@trivium/values';
import type { Rewriting } from './rewriting';

/** What a rule is asked about: a stored row, or one that a write is about to make. */
export interface Row {
  /** Set where a write gives the values, which then need not have the types of a sample. */
  readonly isNew?: boolean;
  valueOf(field: Field, type?: DataType): Expr;
}

/** A row of a scan, which gains the columns that rules ask for. */
export class ScannedRow implements Row {
  private readonly columns: ScanColumn[];

  constructor(
    private readonly given: Scan,
    private readonly rewriting: Rewriting,
  ) {
    this.columns = [...given.columns];
  }

  get scan(): Scan {
    return { ...this.given, columns: [...this.columns] };
  }

  valueOf(field: Field, type = field.type): Expr {
    const isIt = (column: ScanColumn): boolean =>
      column.field.name === field.name &&
      column.field.role === field.role &&
      column.field.facet?.kind === field.facet?.kind &&
      sameType(column.type, type);
    const known = this.columns.find(isIt);
    if (known) return columnRef(known);
    const column = { ...this.rewriting.column(field.name, type), field };
    this.columns.push(column);
    return columnRef(column);
  }
}
