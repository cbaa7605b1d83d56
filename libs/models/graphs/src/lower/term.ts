import { call, type Entity, type Expr, FALSE, type ForeignKey, literal, TRUE } from '@trivium/algebra';
import { required } from '@trivium/errors';
import { types } from '@trivium/values';
import { kindsOf } from '../sources/tables/constants';
import { keyFields, propertyFields } from '../sources/tables/identity';
import type { CypherValue } from '../values/value';

/** What a variable or an expression holds in each row of a plan. */
export type Term = Scalar | Cell | Constant | ElementTerm;

/** A value that SQL compares and computes with as Cypher does. */
export interface Scalar {
  readonly kind: 'scalar';
  readonly expr: Expr;
  /** Where it is an integer although `expr` is a float, as the sum of no floats is. */
  readonly isInteger?: Expr;
}

/** A value that is only carried along. */
export interface Cell {
  readonly kind: 'cell';
  readonly expr: Expr;
  /** Set for what `collect` gives, where NULL is the empty list. */
  readonly size?: Expr;
}

export interface Constant {
  readonly kind: 'constant';
  readonly value: CypherValue;
}

/** A node or a relationship is a group of columns. */
export interface ElementTerm {
  readonly kind: 'element';
  /** Absent for a node of a stored graph that is known only as the end of a relationship. */
  readonly entity?: Entity;
  /** By the names of the entity's fields. */
  readonly columns: ReadonlyMap<string, Expr>;
  /** Set for a foreign key. The entity is then that of the row that holds the key. */
  readonly link?: { readonly key: ForeignKey; readonly parent: ElementTerm };
  /** Set after an OPTIONAL MATCH. */
  readonly isNull?: Expr;
}

export const scalar = (expr: Expr, isInteger?: Expr): Scalar => ({ kind: 'scalar', expr, isInteger });
export const constantTerm = (value: CypherValue): Constant => ({ kind: 'constant', value });

export const UNKNOWN = literal(null, types.boolean);
export const NULL = constantTerm(null);

export const columnOf = ({ columns }: ElementTerm, name: string): Expr => required(columns.get(name), `column ${name}`);

export const isStored = ({ entity }: ElementTerm): boolean => !entity || entity.namespace.model === 'graph';

export const keyNames = (element: ElementTerm): string[] =>
  element.entity && !isStored(element) ? keyFields(element.entity).map(({ name }) => name) : ['_id'];

export const keyColumns = (element: ElementTerm): Expr[] => keyNames(element).map((name) => columnOf(element, name));

/** What the id of a row or of a foreign key has before the key. */
export const idPrefix = (element: ElementTerm): string[] =>
  isStored(element) ? [] : [...(element.link ? [element.link.key.name] : []), required(element.entity).name];

/** Whether two elements of one kind differ. Neither may be null. */
export function differ(first: ElementTerm, second: ElementTerm): Expr {
  if (JSON.stringify(idPrefix(first)) !== JSON.stringify(idPrefix(second))) return TRUE;
  const others = keyColumns(second);
  const parts = keyColumns(first).map((part, index) =>
    call(part.type.nullable ? 'is_distinct_from' : '<>', [part, required(others[index])]),
  );
  return parts.length > 0 ? call('or', parts) : FALSE;
}

/** A sample of a stored graph tells these kinds from all others. Its timestamps, say, may be zoned or local. */
const STORED_KINDS = ['boolean', 'bigint', 'double', 'text', 'date'];

/** Undefined where only the element itself can tell. */
export function propertyTerm(element: ElementTerm, key: string): Term | undefined {
  const { entity } = element;
  if (!entity || element.link) return entity && NULL;
  const fields = entity.kind === 'collection' ? entity.fields.filter(({ hidden }) => !hidden) : propertyFields(entity);
  const field = fields.find(({ name }) => name === key);
  const expr = element.columns.get(key);
  if (!field) return entity.kind === 'table' ? NULL : undefined;
  // To Cypher, 12 beside 4.5 is still an integer.
  if (!expr || field.mixedNumbers) return undefined;
  if (entity.kind === 'table') return kindsOf(expr.type).length > 0 ? scalar(expr) : { kind: 'cell', expr };
  // A stored graph's indexes serve SQL only for integers and text.
  const losesIndex =
    entity.indexes.some((index) => index.fields[0] === key) && !['bigint', 'text'].includes(expr.type.kind);
  const isFaithful = isStored(element)
    ? STORED_KINDS.includes(expr.type.kind) && !losesIndex
    : kindsOf(expr.type).length > 0;
  return isFaithful ? scalar(expr) : undefined;
}

/** Rebuilds a term from its expressions. */
export function mapTerm(term: Term, change: (expr: Expr) => Expr): Term {
  switch (term.kind) {
    case 'constant':
      return term;
    case 'scalar':
      return scalar(change(term.expr), term.isInteger && change(term.isInteger));
    case 'cell':
      return { ...term, expr: change(term.expr), size: term.size && change(term.size) };
    case 'element':
      return mapElement(term, change);
  }
}

const mapElement = (element: ElementTerm, change: (expr: Expr) => Expr): ElementTerm => ({
  ...element,
  columns: new Map(Array.from(element.columns, ([name, expr]) => [name, change(expr)])),
  link: element.link && { ...element.link, parent: mapElement(element.link.parent, change) },
  isNull: element.isNull && change(element.isNull),
});
