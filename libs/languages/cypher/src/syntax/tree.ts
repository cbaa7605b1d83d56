import type { Comparison, GraphIndex } from '@trivium/algebra';
import type { Span } from '@trivium/errors';
import type { CypherValue, Selector } from '@trivium/graphs';

export interface Name {
  readonly text: string;
  readonly span: Span;
}

export type LabelExpression =
  | { readonly kind: 'label'; readonly name: string }
  /** `%`: any label at all. */
  | { readonly kind: 'wildcard' }
  /** `$(names)` or `$any(names)`, where the value is a name or a list of them. */
  | { readonly kind: 'computed'; readonly names: Expression; readonly any: boolean }
  | { readonly kind: 'not'; readonly operand: LabelExpression }
  | { readonly kind: 'and' | 'or'; readonly operands: readonly LabelExpression[] };

export type Quantifier = 'ALL' | 'ANY' | 'NONE' | 'SINGLE';

/** Operands are in `args`, laid out as in the runtime's expressions. */
export type ExpressionForm =
  | { readonly kind: 'literal'; readonly value: CypherValue }
  | { readonly kind: 'parameter' | 'variable'; readonly name: string }
  | { readonly kind: 'property'; readonly key: string }
  /** The name is in lower case. `count(*)` has no arguments. */
  | { readonly kind: 'function'; readonly name: string; readonly distinct: boolean }
  | { readonly kind: 'operator'; readonly name: string }
  | { readonly kind: 'list' | 'and' | 'or' }
  | { readonly kind: 'map'; readonly keys: readonly string[] }
  /** `n {.*, key: value}`: the variable, then the map of the entries that are named. */
  | { readonly kind: 'mapProjection'; readonly all: boolean }
  | { readonly kind: 'chain'; readonly operators: readonly string[] }
  | { readonly kind: 'comparison'; readonly operators: readonly Comparison[] }
  | { readonly kind: 'hasLabels'; readonly labels: LabelExpression }
  | { readonly kind: 'case'; readonly hasSubject: boolean }
  | { readonly kind: 'comprehension'; readonly item: Name; readonly quantifier?: Quantifier }
  | { readonly kind: 'reduce'; readonly item: Name; readonly accumulator: Name }
  | { readonly kind: 'subquery'; readonly mode: 'exists' | 'count' | 'collect'; readonly query: Query }
  /** A condition or, for a shortest path, a value. It brings in no variables. */
  | { readonly kind: 'pattern'; readonly path: PathPattern };

export type Expression = ExpressionForm & { readonly args: readonly Expression[]; readonly span: Span };

export interface ElementPattern {
  readonly variable?: Name;
  readonly labels?: LabelExpression;
  /** Without the colon or the IS before them. */
  readonly labelsSpan?: Span;
  readonly properties?: Expression;
  readonly where?: Expression;
  readonly span: Span;
}

export interface Length {
  readonly min: number;
  readonly max: number;
}

export interface RelationshipPattern extends ElementPattern {
  readonly direction: 'right' | 'left' | 'both';
  readonly length?: Length;
  /** Set where what repeats is a path in parentheses, as in `((a)-->(b) WHERE a.x < b.x){1,3}`. */
  readonly group?: PathPattern;
}

export interface PathPattern {
  readonly variable?: Name;
  readonly shortest?: 'one' | 'all';
  readonly selector?: Selector;
  /** The name and the condition inside the parentheses of `(p = (a)-->(b) WHERE ...)`. */
  readonly subpath?: Name;
  readonly where?: Expression;
  readonly first: ElementPattern;
  readonly hops: readonly { readonly relationship: RelationshipPattern; readonly node: ElementPattern }[];
  readonly span: Span;
}

export interface ProjectionItem {
  readonly expression: Expression;
  readonly alias?: Name;
  /** As written, with any parentheses. */
  readonly span: Span;
}

export interface Projection {
  readonly distinct?: boolean;
  readonly star?: boolean;
  readonly items: readonly ProjectionItem[];
  readonly order?: readonly { readonly expression: Expression; readonly descending: boolean }[];
  readonly skip?: Expression;
  readonly limit?: Expression;
  readonly where?: Expression;
}

/** `operator` is absent where labels are set, and in REMOVE. */
export interface UpdateItem {
  readonly target: Expression;
  readonly operator?: '=' | '+=';
  readonly value?: Expression;
}

export interface Yield {
  /** Absent for all columns. */
  readonly items?: readonly { readonly column: Name; readonly alias?: Name }[];
  readonly where?: Expression;
}

export type ClauseForm =
  | {
      readonly kind: 'match';
      readonly optional: boolean;
      readonly paths: readonly PathPattern[];
      readonly where?: Expression;
    }
  | { readonly kind: 'finish' }
  | { readonly kind: 'unwind'; readonly list: Expression; readonly variable: Name }
  | { readonly kind: 'with'; readonly projection: Projection }
  | { readonly kind: 'return'; readonly projection: Projection }
  | { readonly kind: 'create'; readonly paths: readonly PathPattern[] }
  | {
      readonly kind: 'merge';
      readonly path: PathPattern;
      readonly onCreate: readonly UpdateItem[];
      readonly onMatch: readonly UpdateItem[];
    }
  | { readonly kind: 'set' | 'remove'; readonly items: readonly UpdateItem[] }
  | { readonly kind: 'delete'; readonly detach: boolean; readonly targets: readonly Expression[] }
  | {
      readonly kind: 'foreach';
      readonly variable: Name;
      readonly list: Expression;
      readonly clauses: readonly Clause[];
    }
  /** `imports` is what `CALL (a, b) {...}` lists. */
  | {
      readonly kind: 'subquery';
      readonly optional: boolean;
      readonly imports?: readonly Name[] | 'all';
      readonly query: Query;
    }
  /** Also SHOW INDEXES and SHOW CONSTRAINTS, under those names. `head` ends before the listed columns or the WHERE. */
  | {
      readonly kind: 'procedure';
      readonly name: Name;
      readonly args: readonly Expression[];
      readonly head: Span;
      /** A SHOW lists only the indexes or constraints of these types. */
      readonly types?: readonly string[];
      readonly yield: Yield;
    };

export type Clause = ClauseForm & { readonly span: Span };

export type ClauseOf<Kind extends Clause['kind']> = Clause & { readonly kind: Kind };

export interface Query {
  readonly branches: readonly (readonly Clause[])[];
  /** For each UNION between the branches, whether it is UNION ALL. */
  readonly unions: readonly { readonly all: boolean; readonly span: Span }[];
}

export type StatementBody =
  | { readonly kind: 'query'; readonly query: Query }
  | { readonly kind: 'createDatabase'; readonly name: Name; readonly store?: Name; readonly ifNotExists: boolean }
  | { readonly kind: 'dropDatabase'; readonly name: Name; readonly ifExists: boolean }
  | {
      readonly kind: 'createIndex';
      readonly index: Omit<GraphIndex, 'name'>;
      readonly name?: Name;
      readonly ifNotExists: boolean;
    }
  | { readonly kind: 'dropIndex'; readonly name: Name; readonly unique: boolean; readonly ifExists: boolean };

export interface Statement {
  readonly explain?: 'plan' | 'profile';
  readonly use?: Name;
  /** Absent for a lone USE. */
  readonly body?: StatementBody;
  /** Of the body. */
  readonly span: Span;
}
