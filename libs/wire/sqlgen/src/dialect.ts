import type {
  AggregateCall,
  Call,
  Capabilities,
  Column,
  Expr,
  Field,
  Input,
  Literal,
  OperatorSupport,
  Parameter,
  Scan,
  SortKey,
  TableFunction,
} from '@trivium/algebra';
import type { Batch, DataType, TypeKind, Value } from '@trivium/values';
import type { Sql } from './sql';

/** What a placeholder stands for. `$1` is the first slot. */
export type Slot =
  | { readonly kind: 'parameter'; readonly index: number; readonly type: DataType }
  | { readonly kind: 'constant'; readonly value: Value; readonly type: DataType }
  | { readonly kind: 'list'; readonly values: readonly Value[]; readonly type: DataType }
  /** One column of an input, as an array. */
  | { readonly kind: 'column'; readonly input: number; readonly column: number; readonly type: DataType }
  | { readonly kind: 'rowCount'; readonly input: number };

export interface SlotValues {
  readonly parameters?: readonly Value[];
  readonly inputs?: readonly (readonly Batch[])[];
}

export interface GeneratedSql {
  readonly text: string;
  readonly slots: readonly Slot[];
}

/** The state of one statement's generation. */
export interface Names {
  /** A fresh table alias. */
  alias(): Sql;
  placeholder(slot: Slot): Sql;
}

/** A column as it is stored, before it is read as one of our types. */
export interface StoredColumn {
  readonly field: Field;
  readonly sql: Sql;
}

/** A FROM item, and an expression for each of a leaf's columns. */
export interface Relation {
  /** Its columns are long expressions, which the engine copies to wherever they are read. */
  readonly isCostly?: boolean;
  readonly from: Sql;
  readonly columns: readonly Sql[];
  readonly stored?: readonly StoredColumn[];
  /** A locking clause for the SELECT that reads it. */
  readonly lock?: Sql;
}

export interface Ordering extends Omit<SortKey, 'expr'> {
  readonly sql: Sql;
  readonly nullable: boolean;
}

export interface Renderer extends Names {
  render(expr: Expr): Sql;
  storedColumn(expr: Expr): StoredColumn | undefined;
}

export interface CallSite extends Renderer {
  readonly call: Call;
  /** The argument at the index, rendered. */
  readonly arg: (index: number) => Sql;
  readonly args: () => Sql[];
}

export interface AggregateSite extends Renderer {
  readonly call: AggregateCall;
  readonly args: readonly Sql[];
  /** One of the engine's own aggregates, with the call's DISTINCT, ORDER BY, FILTER and OVER. */
  readonly apply: (name: string, ...args: Sql[]) => Sql;
  /** The call's FILTER and OVER alone. */
  readonly suffix: Sql;
}

/** How to write an operator, for the kinds that it lists. A dialect's capabilities are read from these. */
export interface Rendering<Site> extends Omit<OperatorSupport, 'inexact' | 'simpleFilterOnly'> {
  /** Undefined leaves the call to the dialect's fallback. */
  readonly render: (site: Site) => Sql | undefined;
}

export type Renderings<Site> = Readonly<Record<string, Rendering<Site> | readonly Rendering<Site>[]>>;

/** A dialect states only where engines differ. */
export interface Dialect {
  readonly operators: Renderings<CallSite>;
  readonly aggregates: Renderings<AggregateSite>;
  readonly fallback?: {
    /** Whether it takes the call, whatever the renderings say. */
    readonly claims: (call: Call) => boolean;
    readonly call: (site: CallSite) => Sql;
    readonly aggregate: (site: AggregateSite) => Sql;
  };

  constant(expr: Literal | Parameter, names: Names): Sql;
  /** The offset of a window frame. */
  frameOffset?(expr: Expr, renderer: Renderer): Sql | undefined;
  input(node: Input, names: Names): Relation;
  scan?(node: Scan, names: Names): Relation;
  tableFunction?(node: TableFunction, args: readonly Sql[], names: Names): Relation;
  /** The engine's own list of an array's elements. */
  elements?(array: Expr, element: DataType, renderer: Renderer): Sql;
  /** A table of one column that holds an array's elements, where the engine can make one without the array. */
  series?(array: Expr, renderer: Renderer): Sql | undefined;
  /** The value, in the collation that orders it as the gateway does. */
  ordered(value: Sql, type: DataType): Sql;
  /** A stored column that sorts as the expression does, and whose index could therefore serve. */
  storedOrder?(expr: Expr, renderer: Renderer): Sql | undefined;
  /** The value, in exactly the engine type that every other value of the type has. */
  uniform(value: Sql, type: DataType): Sql;
  /** A test of a stored column that holds wherever the conjunct does, for the sake of that column's index. */
  indexCondition?(conjunct: Expr, renderer: Renderer): Sql | undefined;

  // Standard syntax, for an engine that has another.
  sortKey?(key: Ordering): Sql;
  /** LIMIT and OFFSET, with a leading blank. */
  paging?(count: Expr | undefined, offset: Expr | undefined): Sql;
  /** A query that gives the rows under the columns' names. */
  values?(rows: readonly Sql[], columns: readonly Column[]): Sql;
  /** The clause that makes one group of all rows, even of none. */
  readonly oneGroup?: Sql;
  /** The clause that keeps a subquery from being merged into its parent. */
  readonly fence?: Sql;
  /** A sort key under which all rows tie, if ranking needs an ORDER BY. */
  readonly anyOrder?: Sql;
  /** An aggregate has no FILTER, so its argument is made NULL instead. */
  readonly lacksAggregateFilter?: boolean;
  /** It does not know a grouping expression again, so GROUP BY takes only columns, and there is no HAVING. */
  readonly groupsByColumnsOnly?: boolean;

  /** What a SELECT of no columns lists. */
  readonly noColumns: Sql;
  /** It has SEMI JOIN and ANTI JOIN, and runs them faster than EXISTS. */
  readonly semiJoins: boolean;
  /** The ON of an outer join may hold subqueries and outer columns. */
  readonly correlatedOuterJoins: boolean;
  /** A FULL JOIN needs no equality. */
  readonly unequalFullJoins: boolean;
  /** `(a, b) IN (subquery)` is UNKNOWN only where SQL says so. */
  readonly rowSubqueries: boolean;
}

const accepts = (kinds: readonly TypeKind[] | undefined, { kind }: DataType): boolean => kinds?.includes(kind) ?? true;

export const overloadsOf = <Site>(renderings: Renderings<Site>, operator: string): readonly Rendering<Site>[] =>
  [renderings[operator] ?? []].flat();

export const findRendering = <Site>(
  renderings: Renderings<Site>,
  { operator, args }: Call | AggregateCall,
  type: DataType,
): Rendering<Site> | undefined =>
  overloadsOf(renderings, operator).find(
    ({ args: kinds, result }) =>
      accepts(result, type) && args.every((arg, index) => accepts(kinds?.[index] ?? kinds?.at(-1), arg.type)),
  );

/** What a dialect declares is read from its renderings, so that the two cannot drift. */
export const supportOf = <Site>(renderings: Renderings<Site>): Capabilities['operators'] =>
  Object.fromEntries(
    Object.keys(renderings)
      .map((name) => [name, overloadsOf(renderings, name).map(({ render: _, ...support }) => support)] as const)
      .filter(([, overloads]) => overloads.length > 0),
  );
