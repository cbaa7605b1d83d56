import { type DataType, notNull, types, type Value, withNullable } from '@trivium/values';
import type { Plan } from './plan';

/** Names one value for the whole life of a statement, so that rewrites never renumber references. */
export type ColumnId = number;

export interface Column {
  readonly id: ColumnId;
  /** For people reading a plan; only the id tells columns apart. */
  readonly name: string;
  readonly type: DataType;
}

export type Expr = ColumnRef | Literal | Parameter | Call | Subquery;

/** A column of the node's inputs or, inside a subquery or a lateral join, of an enclosing node's. */
export interface ColumnRef {
  readonly kind: 'column';
  readonly id: ColumnId;
  readonly type: DataType;
}

export interface Literal {
  readonly kind: 'literal';
  readonly value: Value;
  readonly type: DataType;
}

export interface Parameter {
  readonly kind: 'parameter';
  readonly index: number;
  readonly type: DataType;
}

/** Every coercion is an explicit `cast`, whose target is its `type`. */
export interface Call {
  readonly kind: 'call';
  /** A key of the operator table. */
  readonly operator: string;
  readonly args: readonly Expr[];
  readonly type: DataType;
}

export type Comparison = '=' | '<>' | '<' | '<=' | '>' | '>=';

export type Subquery = { readonly kind: 'subquery'; readonly plan: Plan; readonly type: DataType } & (
  | { readonly mode: 'scalar' | 'exists' }
  /** `(operands) comparison SOME (plan)`. IN is `= SOME`, and ALL is the negation of the opposite SOME. */
  | { readonly mode: 'some'; readonly comparison: Comparison; readonly operands: readonly Expr[] }
);

/** One for each statement, shared by whoever builds or rewrites its plan. */
export class ColumnFactory {
  constructor(private nextId: ColumnId = 0) {}

  create(name: string, type: DataType): Column {
    return { id: this.nextId++, name, type };
  }
}

export const columnRef = ({ id, type }: Column): ColumnRef => ({ kind: 'column', id, type });

export const literal = (value: Value, type: DataType): Literal => ({
  kind: 'literal',
  value,
  type: withNullable(type, value === null),
});

export const TRUE = literal(true, notNull(types.boolean));
export const FALSE = literal(false, notNull(types.boolean));

export const conjunctsOf = (expr: Expr): readonly Expr[] =>
  expr.kind === 'call' && expr.operator === 'and' ? expr.args.flatMap(conjunctsOf) : [expr];
