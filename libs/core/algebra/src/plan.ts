import type { Column, ColumnId, Expr } from './expr';
import type { EntityRef, Field, NamespaceRef } from './schema';

export type Plan =
  | Scan
  | Values
  | Input
  | TableFunction
  | Transform
  | Shared
  | Filter
  | Project
  | Join
  | Aggregate
  | Window
  | Sort
  | Limit
  | SetOperation
  | Unnest
  | Recursive
  | WorkingTable;

export interface ScanColumn extends Column {
  /** The column's type may be wider than the field's: a sampled field can always be read as ANY. */
  readonly field: Field;
}

export interface Scan {
  readonly kind: 'scan';
  readonly entity: EntityRef;
  readonly columns: readonly ScanColumn[];
  /** The rows that the query gives stay locked until the transaction ends. */
  readonly lock?: ScanLock;
  /** Each relationship of a stored graph comes once for each direction, and a loop just once. */
  readonly bothWays?: boolean;
  /** Its nodes are found by id, from relationships whose ends all have its label. The label then narrows no join. */
  readonly isLookup?: boolean;
}

export interface ScanLock {
  readonly strength: 'update' | 'no key update' | 'share' | 'key share';
  /** What to do about a row that another transaction has locked, other than to wait. */
  readonly ifLocked?: 'fail' | 'skip';
}

/** One row of no columns is a SELECT without FROM; no rows is the empty relation. */
export interface Values {
  readonly kind: 'values';
  readonly columns: readonly Column[];
  readonly rows: readonly (readonly Expr[])[];
}

/** Rows that arrive beside the plan: a fragment's result at the merge, or join keys and rows to write at a source. */
export interface Input {
  readonly kind: 'input';
  readonly index: number;
  readonly columns: readonly Column[];
}

export interface TableFunction {
  readonly kind: 'tableFunction';
  readonly namespace: NamespaceRef;
  readonly callee:
    | { readonly kind: 'statement'; readonly language: 'mongo' | 'cypher'; readonly text: string }
    /** With `native` it is no function of the source's, but a read in the source's own SQL. */
    | { readonly kind: 'function'; readonly name: string; readonly native?: NativeQuery };
  readonly args: readonly Expr[];
  readonly columns: readonly Column[];
}

/**
 * A table function over relations, for what is not relational, such as MQL's `$densify`. The gateway runs it, and the
 * language gives its code with the bindings. It reads each input in that input's order, and its columns by position.
 *
 * The order of its own rows holds only up to another transform or the result, and there only if nothing but a limit or
 * a choice of columns is in between. It reads nothing from an enclosing plan.
 */
export interface Transform {
  readonly kind: 'transform';
  /** For people reading a plan. */
  readonly name: string;
  /** Which of the bindings' `transforms` it runs. */
  readonly index: number;
  readonly inputs: readonly Plan[];
  readonly columns: readonly Column[];
}

/**
 * One use of a subplan that is planned and run once, however many nodes have it as their `definition`. That reads
 * nothing from around it, and is not an input: `mapPlan` leaves it alone, and `walk` visits it once.
 */
export interface Shared {
  readonly kind: 'shared';
  readonly name: string;
  readonly definition: Plan;
  /** They line up with the definition's by position. */
  readonly columns: readonly Column[];
}

export interface NativeQuery {
  readonly text: string;
  /** All that it gives, in order and under distinct names. */
  readonly fields: readonly Field[];
}

export interface Filter {
  readonly kind: 'filter';
  readonly input: Plan;
  /** Kept split, because pushdown decides one conjunct at a time. */
  readonly conjuncts: readonly Expr[];
}

/** An item that passes a column through keeps its id. No id appears twice in a node's output. */
export interface ProjectItem {
  readonly column: Column;
  readonly expr: Expr;
}

export interface Project {
  readonly kind: 'project';
  readonly input: Plan;
  readonly items: readonly ProjectItem[];
}

/** Semi and anti joins give only the left columns; anti is NOT EXISTS. */
export type JoinType = 'inner' | 'left' | 'full' | 'semi' | 'anti';

export interface Join {
  readonly kind: 'join';
  readonly type: JoinType;
  readonly left: Plan;
  /** The join is lateral if this refers to columns of `left`. */
  readonly right: Plan;
  readonly conjuncts: readonly Expr[];
}

export interface SortKey {
  readonly expr: Expr;
  readonly descending: boolean;
  readonly nullsFirst: boolean;
}

export interface AggregateCall {
  readonly column: Column;
  readonly operator: string;
  /** Empty for COUNT(*). */
  readonly args: readonly Expr[];
  readonly distinct?: boolean;
  readonly filter?: Expr;
  readonly order?: readonly SortKey[];
}

/** Gives its keys, then its calls. DISTINCT is an aggregate without calls. */
export interface Aggregate {
  readonly kind: 'aggregate';
  readonly input: Plan;
  /** Columns of the input, under the same ids. */
  readonly keys: readonly Column[];
  readonly groupingSets?: readonly (readonly ColumnId[])[];
  readonly calls: readonly AggregateCall[];
}

export type FrameBound =
  | { readonly kind: 'unboundedPreceding' | 'currentRow' | 'unboundedFollowing' }
  | { readonly kind: 'preceding' | 'following'; readonly offset: Expr };

export interface WindowCall extends AggregateCall {
  readonly partitionBy: readonly Expr[];
  readonly orderBy: readonly SortKey[];
  readonly frame?: { readonly unit: 'rows' | 'range' | 'groups'; readonly start: FrameBound; readonly end: FrameBound };
}

/** Gives its input's columns, then its calls. */
export interface Window {
  readonly kind: 'window';
  readonly input: Plan;
  readonly calls: readonly WindowCall[];
}

/** The order holds through the filters, projections and limits above it, and through nothing else. */
export interface Sort {
  readonly kind: 'sort';
  readonly input: Plan;
  readonly keys: readonly SortKey[];
}

export interface Limit {
  readonly kind: 'limit';
  readonly input: Plan;
  readonly offset?: Expr;
  readonly count?: Expr;
}

/** The inputs' columns line up with `columns` by position, and have their types. */
export interface SetOperation {
  readonly kind: 'setOperation';
  readonly operation: 'union' | 'intersect' | 'except';
  readonly all: boolean;
  readonly inputs: readonly Plan[];
  readonly columns: readonly Column[];
}

/** A row for each element. It reaches a column's arrays as the right side of a lateral join. */
export interface Unnest {
  readonly kind: 'unnest';
  readonly array: Expr;
  readonly element: Column;
  readonly ordinality?: Column;
}

/** `seed`, then `step` over the rows last added, until it adds none. Columns line up by position. */
export interface Recursive {
  readonly kind: 'recursive';
  readonly id: number;
  readonly all: boolean;
  readonly seed: Plan;
  readonly step: Plan;
  readonly columns: readonly Column[];
}

export interface WorkingTable {
  readonly kind: 'workingTable';
  /** The `id` of the enclosing Recursive. */
  readonly of: number;
  readonly columns: readonly Column[];
}
