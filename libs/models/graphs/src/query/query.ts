import type { Comparison, ElementKind } from '@trivium/algebra';
import type { CypherValue } from '../values/value';

// A statement after the compile-time checks: names are resolved, and clauses are taken apart into steps.

/** Has one place in every row of the statement. A variable that WITH passes on stays the same object. */
export interface Variable {
  readonly slot: number;
  readonly name: string;
}

/** Slot 0 is the runtime's own. */
export const FIRST_SLOT = 1;

/** Every operand is in `args`, so that one traversal serves all kinds. */
export type Expression = { readonly args: readonly Expression[] } & (
  | { readonly kind: 'constant'; readonly value: CypherValue }
  | { readonly kind: 'parameter'; readonly index: number }
  | { readonly kind: 'variable'; readonly variable: Variable }
  | { readonly kind: 'property'; readonly key: string }
  /** A function or an operator. */
  | { readonly kind: 'call'; readonly name: string }
  | { readonly kind: 'list' | 'and' | 'or' | 'coalesce' }
  /** Of nodes, relationships and the paths of repeated relationships. */
  | { readonly kind: 'path' }
  | { readonly kind: 'map'; readonly keys: readonly string[] }
  /** `a + b - c`, from the left. It is flat, so that a long one needs no deep stack. */
  | { readonly kind: 'chain'; readonly operators: readonly string[] }
  /** `a < b <= c` holds if each pair does. */
  | { readonly kind: 'comparison'; readonly operators: readonly Comparison[] }
  /** The subject if there is one, then each WHEN and its THEN, then the ELSE. */
  | { readonly kind: 'case'; readonly hasSubject: boolean }
  /** The list, the condition and the projection. It may stop once it has given `until`. */
  | { readonly kind: 'comprehension'; readonly item: Variable; readonly until?: boolean }
  /** The initial value, the list and the step. */
  | { readonly kind: 'reduce'; readonly item: Variable; readonly accumulator: Variable }
  /** The list of what `result` holds in the rows that the steps make of the current one. */
  | { readonly kind: 'subquery'; readonly steps: readonly Step[]; readonly result: Variable }
);

export interface Assignment {
  readonly variable: Variable;
  readonly expression: Expression;
}

export interface PatternNode {
  readonly variable: Variable;
  readonly labels: readonly string[];
}

/** One repetition of a quantified path: the list of the paths that match with `start` as one of their ends. */
export interface Stride {
  readonly start: Variable;
  readonly paths: Expression;
}

/** Of the paths between each two nodes it keeps the `count` shortest or, with `groups`, all of that many lengths. */
export interface Selector {
  readonly count: number;
  readonly groups: boolean;
}

export interface Repetition {
  readonly min: number;
  readonly max: number;
  /** These stand for each relationship in turn, and the node that it leads to, in the `conditions` on every hop. */
  readonly item: Variable;
  readonly node: Variable;
  readonly conditions: readonly Expression[];
  readonly shortest?: 'one' | 'all';
  /** Set where a whole path repeats, not one relationship. */
  readonly group?: { readonly forward: Stride; readonly backward: Stride };
}

export interface PatternRelationship {
  /** With a repetition, it holds the path from `left` to `right`. */
  readonly variable: Variable;
  readonly types: readonly string[];
  readonly left: Variable;
  readonly right: Variable;
  readonly direction: 'right' | 'left' | 'both';
  readonly repetition?: Repetition;
}

export interface Match {
  readonly kind: 'match';
  /** Each variable once. */
  readonly nodes: readonly PatternNode[];
  readonly relationships: readonly PatternRelationship[];
  /** The nodes and relationships that earlier steps have set. */
  readonly bound: readonly Variable[];
  /** Named paths and lists of relationships, each made of what comes before it. */
  readonly derived: readonly Assignment[];
  readonly conditions: readonly Expression[];
  /** With one, the relationships are those of one path, in order, and the conditions hold before it selects. */
  readonly selector?: Selector;
}

export interface AggregateCall {
  readonly variable: Variable;
  readonly name: string;
  /** Empty for `count(*)`. */
  readonly args: readonly Expression[];
  readonly distinct: boolean;
}

export interface SortKey {
  readonly expression: Expression;
  readonly descending: boolean;
}

export type Creation = {
  readonly variable: Variable;
  readonly properties: Expression;
  /** A list of more labels, or of the one type. */
  readonly computed?: Expression;
} & (
  | { readonly kind: 'node'; readonly labels: readonly string[] }
  | { readonly kind: 'relationship'; readonly type: string; readonly start: Variable; readonly end: Variable }
);

export type Update = { readonly target: Expression } & (
  | { readonly kind: 'property'; readonly key: Expression; readonly value: Expression }
  | { readonly kind: 'properties'; readonly value: Expression; readonly replace: boolean }
  | {
      readonly kind: 'labels';
      readonly labels: readonly string[];
      readonly computed?: Expression;
      readonly present: boolean;
    }
);

export interface Merge {
  readonly kind: 'merge';
  readonly match: Match;
  readonly creations: readonly Creation[];
  /** The value of each property in the pattern, which an earlier step has worked out. */
  readonly values: readonly { readonly key: string; readonly variable: Variable }[];
  readonly onCreate: readonly Update[];
  readonly onMatch: readonly Update[];
}

export type Listing = 'labels' | 'types' | 'keys' | 'indexes' | 'schema';

export type Step =
  | Match
  | { readonly kind: 'filter'; readonly conditions: readonly Expression[] }
  | { readonly kind: 'unwind'; readonly list: Expression; readonly variable: Variable }
  | { readonly kind: 'project'; readonly items: readonly Assignment[] }
  /** Without calls it is DISTINCT. */
  | { readonly kind: 'aggregate'; readonly keys: readonly Variable[]; readonly calls: readonly AggregateCall[] }
  | { readonly kind: 'sort'; readonly keys: readonly SortKey[] }
  | { readonly kind: 'slice'; readonly skip?: Expression; readonly limit?: Expression }
  /**
   * Runs the steps for each row. `rows` gives what they make of it, `optional` the row itself if that is nothing, and
   * `effects` always just the row itself.
   */
  | { readonly kind: 'apply'; readonly mode: 'rows' | 'optional' | 'effects'; readonly steps: readonly Step[] }
  | { readonly kind: 'union'; readonly branches: readonly (readonly Step[])[] }
  /** A row for each name that the graph uses, for each of its indexes, or for each property of a kind of element. */
  | { readonly kind: 'listing'; readonly of: Listing | ElementKind; readonly variable: Variable }
  | { readonly kind: 'create'; readonly creations: readonly Creation[] }
  | Merge
  | { readonly kind: 'update'; readonly updates: readonly Update[] }
  | { readonly kind: 'delete'; readonly targets: readonly Expression[]; readonly detach: boolean };

export interface Query {
  readonly steps: readonly Step[];
  /** Absent where there is no RETURN. */
  readonly results?: readonly Variable[];
  /** The length of a row. */
  readonly slots: number;
}

export const constant = (value: CypherValue): Expression => ({ kind: 'constant', value, args: [] });

export const reference = (variable: Variable): Expression => ({ kind: 'variable', variable, args: [] });

export const invoke = (name: string, ...args: readonly Expression[]): Expression => ({ kind: 'call', name, args });
