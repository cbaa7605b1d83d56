import {
  type ColumnFactory,
  columnRef,
  type EntityRef,
  type Expr,
  facetField,
  type FacetKind,
  type Field,
  refOf,
  type Scan,
  type ScanColumn,
} from '@trivium/algebra';
import type { Path } from '../values/paths';

/** A scan of a stored collection, which gains a column for each facet that is asked for. */
export class FacetScan {
  private readonly columns = new Map<string, ScanColumn>();

  constructor(
    private readonly entity: EntityRef,
    private readonly factory: ColumnFactory,
  ) {}

  /** Ask last, when it has all its columns. */
  get plan(): Scan {
    return { kind: 'scan', entity: refOf(this.entity), columns: [...this.columns.values()] };
  }

  facet(kind: FacetKind, path: Path = []): Expr {
    return this.read(facetField(kind, path));
  }

  read(field: Field): Expr {
    const column = this.columns.get(field.name) ?? { ...this.factory.create(field.name, field.type), field };
    this.columns.set(field.name, column);
    return columnRef(column);
  }
}
