import { type Expr, type Plan, project, type ProjectItem } from '@trivium/algebra';
import { required } from '@trivium/errors';
import { cellValue, isDocument, type Row, type Value } from '@trivium/values';
import type { Need } from '../query/needs';
import { joinId, keyText, propertyFields } from '../sources/tables/identity';
import { documentNode, propertiesOf } from '../sources/tables/nodes';
import { fromCell } from '../values/cells';
import { truncate } from '../values/numbers';
import { type CypherValue, isNumeric, Node, Relationship } from '../values/value';
import type { Relation } from './relation';
import { columnOf, type ElementTerm, idPrefix, keyColumns, type Term } from './term';

export type Reader<T = CypherValue> = (row: Row) => T;

/** Selects the columns of a relation that terms are read from. */
export class Selection {
  private readonly items: ProjectItem[] = [];
  private readonly positions = new Map<Expr | number, number>();

  constructor(private readonly relation: Relation) {}

  /** Ask last, when every reader has been made. */
  get plan(): Plan {
    return project(this.relation.sorted, this.items);
  }

  /** An element must be a row, a foreign key or a document. */
  reader(term: Term, need: Need, name = 'value'): Reader {
    if (term.kind === 'constant') return () => term.value;
    if (term.kind === 'element') {
      const [read, isNull] = [this.element(term, need), term.isNull && this.cell(term.isNull, 'absent')];
      return isNull ? (row) => (isNull(row) === true ? null : read(row)) : read;
    }
    const read = this.cell(term.expr, name);
    if (term.kind === 'cell') return (row) => fromCell(read(row)) ?? (term.size ? [] : null);
    const isInteger = term.isInteger && this.cell(term.isInteger, 'whole');
    return (row) => {
      const value = fromCell(read(row));
      return isInteger?.(row) === true && isNumeric(value) ? (truncate(value) ?? value) : value;
    };
  }

  id(element: ElementTerm): Reader<string> {
    const prefix = idPrefix(element);
    const parts = keyColumns(element).map((expr) => this.cell(expr, 'key'));
    return (row) =>
      joinId([...prefix, ...parts.map((read) => read(row)).map((part) => (part === null ? null : keyText(part)))]);
  }

  private cell(expr: Expr, name: string): Reader<Value> {
    const key = expr.kind === 'column' ? expr.id : expr;
    const position =
      this.positions.get(key) ??
      this.items.push({ column: this.relation.lowering.columns.create(name, expr.type), expr }) - 1;
    this.positions.set(key, position);
    return (row) => cellValue(row[position] ?? null, expr.type);
  }

  private element(element: ElementTerm, need: Need): Reader {
    const entity = required(element.entity);
    const keys = need === 'all' ? undefined : need;
    if (entity.kind === 'collection') {
      // The whole document is read, so that nothing depends on the sample.
      const { name } = required(
        entity.fields.find(({ role }) => role === 'document'),
        'document column',
      );
      const read = this.cell(columnOf(element, name), name);
      return (row) => {
        const cell = read(row);
        return documentNode(entity.name, isDocument(cell) ? cell : new Map(), keys);
      };
    }
    const id = this.id(element);
    const { link } = element;
    if (link) {
      const [start, end] = [this.id({ ...element, link: undefined }), this.id(link.parent)];
      return (row) => new Relationship(id(row), link.key.name, start(row), end(row), new Map());
    }
    const labels = [entity.name];
    const fields = propertyFields(entity).filter(({ name }) => keys?.includes(name) ?? true);
    const readers = fields.map(({ name }) => [name, this.cell(columnOf(element, name), name)] as const);
    return (row) => new Node(id(row), labels, propertiesOf(readers.map(([name, read]) => [name, read(row)])));
  }
}
