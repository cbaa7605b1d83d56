import {
  type Expr,
  isPassThrough,
  passThrough,
  outputColumns,
  type Plan,
  type Project,
  type ProjectItem,
} from '@trivium/algebra';
import { memoized } from './collections';
import { isPure, operandsOf, substitute, type Substitution, usedBy } from './expressions';

const definitionsOf = memoized(
  ({ items }: Project): Substitution =>
    new Map(items.filter((item) => !isPassThrough(item)).map(({ column, expr }) => [column.id, expr])),
);

/** Inlining copies expressions, so without a bound a chain of projections could double in size at each step. */
const MAX_INLINED_SIZE = 100;

const sizeOf = memoized((expr: Expr): number => operandsOf(expr).reduce((size, operand) => size + sizeOf(operand), 1));

/** Whether the expression can be computed from the projection's input instead. */
export const canInline = (expr: Expr, projection: Project): boolean =>
  [...usedBy(expr)].every((id) => {
    const definition = definitionsOf(projection).get(id);
    return !definition || (isPure(definition) && sizeOf(definition) <= MAX_INLINED_SIZE);
  });

export const inline = (expr: Expr, projection: Project): Expr => substitute(expr, definitionsOf(projection));

/** The plan's columns, then some more. */
export const extend = (input: Plan, items: readonly ProjectItem[]): Plan =>
  items.length === 0 ? input : { kind: 'project', input, items: [...outputColumns(input).map(passThrough), ...items] };
