import type { AggregateCall, ColumnId, Entity, Expr, Plan, SortKey, Unnest, WindowCall } from '@trivium/algebra';
import type { ResultColumn } from '@trivium/contracts';
import type { Span } from '@trivium/errors';
import type { Identifier, WindowSpec } from '../syntax/expression';
import type { Binding } from './binding';

/** A value that a name reaches. */
export interface NamedValue {
  /** As a client sees it: an alias keeps the query's spelling. */
  readonly name: string;
  /** As a table or view made from the query would store it. */
  readonly storedName: string;
  readonly expr: Expr;
  readonly hidden?: boolean;
  readonly origin?: ResultColumn['origin'];
}

/** One item of FROM. */
export interface Relation {
  readonly name?: string;
  /** Set while it goes by its own name, so that `namespace.table.column` reaches it. */
  readonly namespace?: string;
  readonly columns: readonly NamedValue[];
  readonly entity?: Entity;
  /** An outer join may put NULLs in its place. */
  readonly isOptional?: boolean;
  /** A document whose fields are not known: every other name is one of them. */
  readonly openDocument?: Expr;
}

/** Rows, and the names that reach into them. */
export interface Names {
  readonly relations: readonly Relation[];
  /** What a bare name and `*` reach: the relations' columns, with those of USING merged. */
  readonly columns: readonly NamedValue[];
}

export interface BoundFrom extends Names {
  readonly plan: Plan;
}

/** The plan's columns line up with `columns`, each of which refers to one. */
export interface BoundQuery {
  readonly plan: Plan;
  readonly columns: readonly NamedValue[];
}

/** A sorted query. Its plan also gives the keys that are not among `columns`, after them. */
export interface OrderedQuery extends BoundQuery {
  readonly keys: readonly SortKey[];
}

/** What the clauses of one SELECT gather for it while they are bound. */
export interface Gathered {
  /** The columns of its FROM. */
  readonly own: ReadonlySet<ColumnId>;
  readonly aggregates: AggregateCall[];
  /** Where each aggregate was written. */
  readonly spans: Map<ColumnId, Span>;
  readonly windows: WindowCall[];
  /** The functions that return sets, each as the rows of an array. */
  readonly sets: Unnest[];
  readonly namedWindows: readonly { readonly name: Identifier; readonly spec: WindowSpec }[];
  /** Where each column was first named outside an aggregate, for the error if it is not grouped. */
  readonly mentions: Map<ColumnId, Identifier>;
}

export interface CommonTableBinder {
  readonly name: string;
  /** Each use gets a plan of its own. */
  readonly bind: (use: Identifier) => BoundQuery;
}

export interface Scope extends Names {
  readonly binding: Binding;
  readonly parent?: Scope;
  /** Where unqualified tables and functions resolve. */
  readonly namespace: string;
  /** The innermost first. */
  readonly commonTables: readonly CommonTableBinder[];
  /** The views being expanded. */
  readonly views: readonly string[];
  /** For messages: "... is not allowed in WHERE". */
  readonly clause: string;
  readonly gathered?: Gathered;
  readonly allows?: 'aggregates' | 'windows';
  /** The select list's value for a name, given the column of FROM that it also matches. */
  readonly alias?: (name: Identifier, column?: NamedValue) => Expr | undefined;
}

export const NO_NAMES: Names = { relations: [], columns: [] };

export const rootScope = (binding: Binding, namespace = binding.context.namespace): Scope => ({
  ...NO_NAMES,
  binding,
  namespace,
  commonTables: [],
  views: [],
  clause: 'this statement',
});

export function innerScope(parent: Scope, { relations, columns }: Names, clause: string): Scope {
  const { binding, namespace, commonTables, views } = parent;
  return { binding, namespace, commonTables, views, parent, relations, columns, clause };
}

export function* outwards(scope: Scope): Generator<Scope> {
  for (let level: Scope | undefined = scope; level; level = level.parent) yield level;
}
