import {
  call,
  type ElementKind,
  type Entity,
  type Expr,
  facetName,
  FALSE,
  type ForeignKey,
  literal,
  TRUE,
} from '@trivium/algebra';
import { required } from '@trivium/errors';
import { types } from '@trivium/values';
import { kindsOf } from '../sources/tables/constants';
import { keyFields, propertyFields } from '../sources/tables/identity';
import type { CypherValue } from '../values/value';

/** What a variable or an expression holds in each row of a plan. */
export type Term = Scalar | Cell | Sized | Property | Constant | ElementTerm;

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

/** A list or a path that SQL cannot build, but can count. */
export interface Sized {
  readonly kind: 'sized';
  readonly size: Expr;
}

/** A property of a stored graph's element, of whatever type. */
export interface Property {
  readonly kind: 'property';
  readonly json: Expr;
  /** The same as the type that a sample showed. To read it is to depend on that sample. */
  readonly exact?: Scalar | Cell;
  /** No index serves a test of `json`, so the quicker test of `exact` loses nothing. */
  readonly isUnindexed?: boolean;
  /** Where there is only something to sort it by. */
  readonly order?: Expr;
}

export interface Constant {
  readonly kind: 'constant';
  readonly value: CypherValue;
}

/** A node or a relationship is a group of columns. */
export interface ElementTerm {
  readonly kind: 'element';
  /** A table or a collection. */
  readonly entity?: Entity;
  /** Set instead in a stored graph. */
  readonly stored?: {
    readonly kind: ElementKind;
    /** All of these labels, or one of these types. */
    readonly names: readonly string[];
    /** The keys whose exact fields hold zoned datetimes. */
    readonly inUtc?: readonly string[];
    /** The keys that are known to be in no index. */
    readonly unindexed?: readonly string[];
  };
  /** By the names of their fields. A node that is known only as the end of a relationship has just an id. */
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

/** A stored node of which nothing has been read. */
export const nodeWithId = (id: Expr, names: readonly string[] = []): ElementTerm => ({
  kind: 'element',
  stored: { kind: 'node', names },
  columns: new Map([['_id', id]]),
});

export const isRelationship = ({ stored, link }: ElementTerm): boolean =>
  link !== undefined || stored?.kind === 'relationship';

/** A term to compute with. */
export const typed = (term: Term | undefined): Term | undefined => (term?.kind === 'property' ? term.exact : term);

export const keyNames = ({ entity }: ElementTerm): string[] =>
  entity ? keyFields(entity).map(({ name }) => name) : ['_id'];

export const keyColumns = (element: ElementTerm): Expr[] => keyNames(element).map((name) => columnOf(element, name));

/** What the id of a row or of a foreign key has before the key. */
export const idPrefix = (element: ElementTerm): string[] =>
  element.entity ? [...(element.link ? [element.link.key.name] : []), element.entity.name] : [];

/** Whether two elements of one kind differ. Neither may be null. */
export function differ(first: ElementTerm, second: ElementTerm): Expr {
  if (JSON.stringify(idPrefix(first)) !== JSON.stringify(idPrefix(second))) return TRUE;
  const others = keyColumns(second);
  const parts = keyColumns(first).map((part, index) =>
    call(part.type.nullable ? 'is_distinct_from' : '<>', [part, required(others[index])]),
  );
  return parts.length > 0 ? call('or', parts) : FALSE;
}

function storedProperty({ columns, stored }: ElementTerm, key: string): Property | undefined {
  const [json, value, isInt] = (['property', 'value', 'isInt'] as const).map((kind) =>
    columns.get(facetName(kind, [key])),
  );
  if (!json) return undefined;
  if (!value || stored?.inUtc?.includes(key)) return { kind: 'property', json, order: value };
  return {
    kind: 'property',
    json,
    exact: value.type.kind === 'array' ? { kind: 'cell', expr: value } : scalar(value, isInt),
    isUnindexed: stored?.unindexed?.includes(key),
  };
}

/** Undefined where only the element itself can tell. */
export function propertyTerm(element: ElementTerm, key: string): Term | undefined {
  const { entity } = element;
  if (!entity) return storedProperty(element, key);
  if (element.link) return NULL;
  const fields = entity.kind === 'collection' ? entity.fields.filter(({ hidden }) => !hidden) : propertyFields(entity);
  const field = fields.find(({ name }) => name === key);
  const expr = element.columns.get(key);
  if (!field) return entity.kind === 'table' ? NULL : undefined;
  // To Cypher, 12 beside 4.5 is still an integer.
  if (!expr || field.mixedNumbers) return undefined;
  if (kindsOf(expr.type).length > 0) return scalar(expr);
  return entity.kind === 'table' ? { kind: 'cell', expr } : undefined;
}

/** Rebuilds a term from its expressions. */
export function mapTerm(term: Term, change: (expr: Expr) => Expr): Term {
  switch (term.kind) {
    case 'constant':
      return term;
    case 'scalar':
    case 'cell':
      return mapValue(term, change);
    case 'sized':
      return { ...term, size: change(term.size) };
    case 'property': {
      const { json, exact, order } = term;
      return { ...term, json: change(json), exact: exact && mapValue(exact, change), order: order && change(order) };
    }
    case 'element':
      return mapElement(term, change);
  }
}

const mapValue = (term: Scalar | Cell, change: (expr: Expr) => Expr): Scalar | Cell =>
  term.kind === 'scalar'
    ? scalar(change(term.expr), term.isInteger && change(term.isInteger))
    : { ...term, expr: change(term.expr), size: term.size && change(term.size) };

const mapElement = (element: ElementTerm, change: (expr: Expr) => Expr): ElementTerm => ({
  ...element,
  columns: new Map(Array.from(element.columns, ([name, expr]) => [name, change(expr)])),
  link: element.link && { ...element.link, parent: mapElement(element.link.parent, change) },
  isNull: element.isNull && change(element.isNull),
});
