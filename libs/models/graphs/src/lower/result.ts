import { type Expr, facetName, type Plan, project, type ProjectItem } from '@trivium/algebra';
import { required, TriviumError } from '@trivium/errors';
import { cellValue, isDocument, type Row, type Value } from '@trivium/values';
import type { Need } from '../query/needs';
import { allOf } from '../sources/source';
import { joinId, keyText, propertyFields } from '../sources/tables/identity';
import { documentNode, propertiesOf } from '../sources/tables/nodes';
import { fromCell } from '../values/cells';
import { fromJson, JsonReader } from '../values/graph-json';
import { truncate } from '../values/numbers';
import { type CypherValue, isNumeric, Node, Relationship } from '../values/value';
import type { Relation } from './relation';
import { columnOf, type ElementTerm, idPrefix, isRelationship, keyColumns, type Term } from './term';

export type Reader<T = CypherValue> = (row: Row) => T;

const parsed = (json: string | null): CypherValue => (json === null ? null : fromJson(json));

/** Undefined unless each of the properties has a column. */
const propertyColumns = ({ columns }: ElementTerm, need: Need): [key: string, json: Expr][] | undefined =>
  need === 'all'
    ? undefined
    : allOf(need, (key): [string, Expr] | undefined => {
        const json = columns.get(facetName('property', [key]));
        return json && [key, json];
      });

/** False for a list that was only counted, and for a stored element whose columns were never scanned or are grouped away. */
export const isReadable = (term: Term, need: Need): boolean =>
  term.kind !== 'sized' &&
  (term.kind !== 'element' ||
    !term.stored ||
    (term.columns.has('names') && (term.columns.has('properties') || propertyColumns(term, need) !== undefined)));

/** Selects the columns of a relation that terms are read from. */
export class Selection {
  private readonly items: ProjectItem[] = [];
  private readonly positions = new Map<Expr | number, number>();

  constructor(private readonly relation: Relation) {}

  /** Ask last, when every reader has been made. */
  get plan(): Plan {
    return project(this.relation.sorted, this.items);
  }

  /** The term must be readable. */
  reader(term: Term, need: Need, name = 'value'): Reader {
    if (term.kind === 'constant') return () => term.value;
    if (term.kind === 'sized') throw new TriviumError('INTERNAL', 'A list that was only counted cannot be read.');
    if (term.kind === 'element') {
      const [read, isNull] = [this.element(term, need), term.isNull && this.cell(term.isNull, 'absent')];
      return isNull ? (row) => (isNull(row) === true ? null : read(row)) : read;
    }
    if (term.kind === 'property') {
      const json = this.text(term.json, name);
      return (row) => parsed(json(row));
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
    if (element.stored) {
      const id = this.text(columnOf(element, '_id'), 'id');
      return (row) => id(row) ?? '';
    }
    const prefix = idPrefix(element);
    const parts = keyColumns(element).map((expr) => this.cell(expr, 'key'));
    return (row) =>
      joinId([...prefix, ...parts.map((read) => read(row)).map((part) => (part === null ? null : keyText(part)))]);
  }

  private cell(expr: Expr, name: string): Reader<Value> {
    const position = this.position(expr, name);
    return (row) => cellValue(row[position] ?? null, expr.type);
  }

  private text(expr: Expr, name: string): Reader<string | null> {
    const position = this.position(expr, name);
    return (row) => {
      const cell = row[position];
      return typeof cell === 'string' ? cell : null;
    };
  }

  private position(expr: Expr, name: string): number {
    const key = expr.kind === 'column' ? expr.id : expr;
    const position =
      this.positions.get(key) ??
      this.items.push({ column: this.relation.lowering.columns.create(name, expr.type), expr }) - 1;
    this.positions.set(key, position);
    return position;
  }

  private storedProperties(element: ElementTerm, need: Need): Reader<Map<string, CypherValue>> {
    const columns = propertyColumns(element, need);
    if (!columns) {
      const all = this.text(columnOf(element, 'properties'), 'properties');
      return (row) => new JsonReader(all(row) ?? '{}').properties();
    }
    const readers = columns.map(([key, expr]) => ({ key, read: this.text(expr, key) }));
    return (row) => {
      const properties = new Map<string, CypherValue>();
      for (const { key, read } of readers) {
        const value = parsed(read(row));
        if (value !== null) properties.set(key, value);
      }
      return properties;
    };
  }

  private storedElement(element: ElementTerm, need: Need): Reader {
    const column = (name: string): Reader<string> => {
      const read = this.text(columnOf(element, name), name);
      return (row) => read(row) ?? '';
    };
    const [id, names, properties] = [column('_id'), column('names'), this.storedProperties(element, need)];
    if (isRelationship(element)) {
      const [start, end] = [column('_start'), column('_end')];
      return (row) => new Relationship(id(row), names(row), start(row), end(row), properties(row));
    }
    return (row) => {
      const labels = new JsonReader(names(row));
      return new Node(
        id(row),
        labels.items(() => labels.string()),
        properties(row),
      );
    };
  }

  private element(element: ElementTerm, need: Need): Reader {
    const { entity } = element;
    if (!entity) return this.storedElement(element, need);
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
