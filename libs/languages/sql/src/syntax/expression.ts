import type { Span } from '@trivium/errors';
import type { DataType } from '@trivium/values';
import type { Query } from './query';

export interface Node {
  readonly span: Span;
}

export interface Identifier extends Node {
  readonly name: string;
  readonly quoted: boolean;
}

export type Name = readonly [Identifier, ...Identifier[]];

/** Parentheses, JDBC escapes and keyword arguments (`SUBSTRING(s FROM 2)`) leave no trace in the tree. */
export type Expression =
  | Literal
  | TypedLiteral
  | IntervalLiteral
  | Parameter
  | Reference
  | Star
  | Default
  | Operation
  | InList
  | Quantified
  | Subquery
  | Case
  | Cast
  | Call
  | Constructor
  | Element
  | Slice
  | Member;

export interface Literal extends Node {
  readonly kind: 'literal';
  readonly form: 'number' | 'string' | 'binary' | 'boolean' | 'null';
  /** Without quotes or escapes. */
  readonly text: string;
}

export interface TypedLiteral extends Node {
  readonly kind: 'typedLiteral';
  readonly type: DataType;
  readonly text: string;
}

export interface IntervalLiteral extends Node {
  readonly kind: 'interval';
  readonly value: Expression;
  /** Absent where the text names its own units: `INTERVAL '2 days'`. */
  readonly from?: string;
  readonly to?: string;
}

export interface Parameter extends Node {
  readonly kind: 'parameter';
  readonly index: number;
  readonly name?: string;
  /** Written as `$1`. */
  readonly numbered?: boolean;
}

export interface Reference extends Node {
  readonly kind: 'reference';
  readonly name: Name;
}

export interface Star extends Node {
  readonly kind: 'star';
  readonly qualifier: readonly Identifier[];
}

export interface Default extends Node {
  readonly kind: 'default';
}

/** A prefix, infix or postfix operator, as it is spelled. `x NOT LIKE y` is `NOT (x LIKE y)`; AND and OR are n-ary. */
export interface Operation extends Node {
  readonly kind: 'operation';
  readonly operator: string;
  readonly operands: readonly [Expression, ...Expression[]];
}

export interface InList extends Node {
  readonly kind: 'inList';
  readonly operand: Expression;
  readonly items: readonly Expression[];
}

/** `IN (query)` is `= SOME (query)`. */
export interface Quantified extends Node {
  readonly kind: 'quantified';
  readonly operand: Expression;
  /** A comparison, LIKE or another test. */
  readonly operator: string;
  readonly quantifier: 'SOME' | 'ALL';
  /** An expression here is an array. */
  readonly among: Query | Expression;
}

export interface Subquery extends Node {
  readonly kind: 'subquery';
  readonly mode: 'scalar' | 'exists' | 'array';
  readonly query: Query;
}

export interface Case extends Node {
  readonly kind: 'case';
  readonly operand?: Expression;
  readonly branches: readonly { readonly when: readonly Expression[]; readonly result: Expression }[];
  readonly otherwise?: Expression;
}

export interface Cast extends Node {
  readonly kind: 'cast';
  readonly operand: Expression;
  readonly type: DataType;
  /** TRY_CAST. */
  readonly orNull?: boolean;
}

export interface Argument {
  readonly name?: Identifier;
  readonly value: Expression;
}

/** An option of a JSON function, such as `ERROR ON EMPTY`, or `DEFAULT 0 ON ERROR` with its value. */
export interface JsonClause {
  readonly topic: 'WRAPPER' | 'ON NULL' | 'ON EMPTY' | 'ON ERROR';
  readonly choice: string;
  readonly value?: Expression;
}

export interface Call extends Node {
  readonly kind: 'call';
  readonly name: Name;
  readonly args: readonly Argument[];
  /** Written as `{fn ...}`, where a few names mean something else. */
  readonly escaped?: boolean;
  /** Set for `TRIM(side characters FROM text)`. The arguments stay in that order, as do their parameters. */
  readonly side?: 'BOTH' | 'LEADING' | 'TRAILING';
  readonly distinct?: boolean;
  /** Inside the parentheses or in WITHIN GROUP. */
  readonly orderBy?: readonly OrderItem[];
  readonly returning?: DataType;
  readonly clauses?: readonly JsonClause[];
  readonly filter?: Expression;
  readonly over?: WindowSpec;
}

export interface Constructor extends Node {
  readonly kind: 'row' | 'array';
  readonly items: readonly Expression[];
}

export interface Element extends Node {
  readonly kind: 'element';
  readonly operand: Expression;
  readonly index: Expression;
}

export interface Slice extends Node {
  readonly kind: 'slice';
  readonly operand: Expression;
  readonly from?: Expression;
  readonly to?: Expression;
}

export interface Member extends Node {
  readonly kind: 'member';
  readonly operand: Expression;
  readonly name: Identifier;
}

export interface OrderItem {
  readonly value: Expression;
  readonly descending: boolean;
  readonly nulls?: 'NULLS FIRST' | 'NULLS LAST';
}

export type FrameEdge =
  | { readonly edge: 'UNBOUNDED PRECEDING' | 'CURRENT ROW' | 'UNBOUNDED FOLLOWING' }
  | { readonly edge: 'PRECEDING' | 'FOLLOWING'; readonly offset: Expression };

export interface Frame extends Node {
  readonly unit: 'ROWS' | 'RANGE' | 'GROUPS';
  readonly start: FrameEdge;
  readonly end: FrameEdge;
}

export interface WindowSpec extends Node {
  readonly base?: Identifier;
  readonly partitionBy: readonly Expression[];
  readonly orderBy: readonly OrderItem[];
  readonly frame?: Frame;
}

export const lastOf = (name: Name): Identifier => name.at(-1) ?? name[0];

export const spanOf = (name: Name): Span => ({ start: name[0].span.start, end: lastOf(name).span.end });

export const dotted = (name: readonly Identifier[]): string => name.map((part) => part.name).join('.');

/** PostgreSQL's clients name built-in functions and types with the schema that holds them there. */
export const withoutCatalog = (name: Name): Name =>
  name.length === 2 && name[0].name.toLowerCase() === 'pg_catalog' ? [lastOf(name)] : name;

/** The name under which DDL stores an identifier. */
export const storedName = ({ name, quoted }: Identifier): string => (quoted ? name : name.toLowerCase());

export const operation = (operator: string, operands: Operation['operands'], span: Span): Operation => ({
  kind: 'operation',
  operator,
  operands,
  span,
});

/** A table's name may start with the one database, which Polypheny calls APP. */
export function withoutDatabase(name: Name): Name {
  const [database, namespace, ...rest] = name;
  return namespace && rest.length > 0 && /^(trivium|app)$/i.test(database.name) ? [namespace, ...rest] : name;
}
