import {
  call,
  type Column,
  ColumnFactory,
  columnRef,
  type Entity,
  type Expr,
  type Field,
  filter,
  join,
  type Plan,
  refOf,
  type ScanColumn,
} from '@trivium/algebra';
import { required } from '@trivium/errors';
import type { DataType } from '@trivium/values';
import { entryOf } from '../../steps/operator';
import { keyFields } from './identity';
import type { Layout, Link } from './layouts';

/** The scans and joins of one layout. A scan reads the columns that have been asked for. */
export class Relations {
  private readonly factory = new ColumnFactory();
  private readonly scanned = new Map<number, Map<string, ScanColumn>>();

  constructor(readonly layout: Layout) {}

  table(position: number): Entity {
    return required(this.layout.tables.get(position), 'table');
  }

  newColumn(name: string, type: DataType): Column {
    return this.factory.create(name, type);
  }

  column(position: number, field: Field): Expr {
    const columns = entryOf(this.scanned, position, () => new Map<string, ScanColumn>());
    return columnRef(entryOf(columns, field.name, () => ({ ...this.newColumn(field.name, field.type), field })));
  }

  /** A relationship is told by the row that holds its foreign key. */
  rowOf(element: number): number {
    return this.layout.links.get(element)?.child ?? element;
  }

  /** What an element's id has before the key. */
  prefix(element: number): string[] {
    const link = this.layout.links.get(element);
    return [...(link ? [link.key.name] : []), this.table(this.rowOf(element)).name];
  }

  key(element: number): Expr[] {
    const row = this.rowOf(element);
    return keyFields(this.table(row)).map((field) => this.column(row, field));
  }

  /** Undefined if the elements are of different tables or keys, and so always differ. */
  differ(first: number, second: number): Expr | undefined {
    if (JSON.stringify(this.prefix(first)) !== JSON.stringify(this.prefix(second))) return undefined;
    const others = this.key(second);
    return call(
      'or',
      this.key(first).map((part, index) =>
        call(part.type.nullable ? 'is_distinct_from' : '<>', [part, required(others[index])]),
      ),
    );
  }

  /** Call it last, when every column has been asked for. */
  joined(conditions: readonly Expr[]): Plan {
    const links = [...this.layout.links];
    const equalities = links.flatMap(([, link]) => this.equalities(link));
    const distinct = links.flatMap(([position, { reversed, child, parent }], index) => [
      // A row that names itself matches an undirected relationship once.
      reversed ? this.differ(child, parent) : undefined,
      ...links.slice(0, index).map(([earlier]) => this.differ(earlier, position)),
    ]);
    const scans = Array.from(this.layout.tables, ([position, entity]): Plan => ({
      kind: 'scan',
      entity: refOf(entity),
      columns: [...(this.scanned.get(position)?.values() ?? [])],
    }));
    const product = scans.reduce((left, right) => join('inner', left, right, []));
    return filter(product, [...equalities, ...distinct.filter((test) => test !== undefined), ...conditions]);
  }

  private equalities({ key, child, parent }: Link): Expr[] {
    const named = (position: number, name: string | undefined): Expr =>
      this.column(
        position,
        required(
          this.table(position).fields.find((field) => field.name === name),
          `column ${name}`,
        ),
      );
    return key.fields.map((name, index) =>
      call('=', [named(child, name), named(parent, key.referenced.fields[index])]),
    );
  }
}
