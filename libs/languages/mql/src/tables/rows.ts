import {
  type Column,
  ColumnFactory,
  type Entity,
  type Field,
  refOf,
  type Scan,
  type ScanColumn,
} from '@trivium/algebra';
import type { Path } from '@trivium/documents';
import { type Batch, cellValue, type Document, isDocument, isNumeric, type Value, valueAt } from '@trivium/values';

/** Whether SQL compares the field's values as MongoDB does, given care over NULL and NaN. CHAR ignores its padding. */
export const isComparable = ({ type }: Pick<Field, 'type'>): boolean =>
  isNumeric(type) ||
  ['boolean', 'date', 'timestamp'].includes(type.kind) ||
  (type.kind === 'text' && ['VARCHAR', 'TEXT'].includes(type.declared));

export const cellsOf = ({ length, vectors }: Batch): Value[][] =>
  Array.from({ length }, (_, row) => vectors.map((vector) => cellValue(valueAt(vector, row), vector.type)));

/** An entity of the algebra, seen as a collection: a document for each row, node or relationship. */
export class EntityRows {
  /** The columns that hold each document, in order. */
  readonly content: readonly ScanColumn[];
  /** A table's NULL is a field that holds null. Elsewhere it is a missing field. */
  readonly keepsNulls: boolean;
  private readonly all: readonly ScanColumn[];

  constructor(
    readonly entity: Entity,
    readonly columns = new ColumnFactory(),
  ) {
    this.all = entity.fields.map((field) => ({ ...this.columns.create(field.name, field.type), field }));
    const withRole = (...roles: readonly Field['role'][]): ScanColumn[] =>
      this.all.filter(({ field }) => roles.includes(field.role));
    const isWhole = withRole('document', 'properties').length > 0;
    this.content = isWhole
      ? withRole('id', 'start', 'end', 'properties', 'document')
      : this.all.filter(({ field }) => !field.hidden);
    this.keepsNulls = !isWhole;
  }

  /** The planner drops the columns that a plan does not use. */
  get scan(): Scan {
    return { kind: 'scan', entity: refOf(this.entity), columns: this.all };
  }

  /** The column that SQL can filter, sort and group in place of the field. */
  columnAt([name, deeper]: Path): ScanColumn | undefined {
    const column =
      deeper === undefined ? this.all.find(({ field }) => field.name === name && !field.hidden) : undefined;
    // A sampled column hides what MQL can tell: an ObjectId from its text, and null from missing.
    const isFaithful = column && !column.field.mixedNumbers && !(this.entity.kind === 'collection' && !this.keepsNulls);
    return isFaithful && isComparable(column) ? column : undefined;
  }

  documentOf(columns: readonly (Column & { readonly field?: Field })[], cells: readonly Value[]): Document {
    const document = new Map<string, Value>();
    columns.forEach(({ name, field }, index) => {
      const cell = cells[index] ?? null;
      if (field?.role !== 'document' && field?.role !== 'properties') {
        if (cell !== null || this.keepsNulls) document.set(name, cell);
      } else if (isDocument(cell)) {
        for (const [key, value] of cell) if (!document.has(key)) document.set(key, value);
      }
    });
    return document;
  }
}
