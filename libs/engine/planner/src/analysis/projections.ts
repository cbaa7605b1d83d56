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
const MAX_GROWTH = 200;

const sizeOf = memoized((expr: Expr): number => operandsOf(expr).reduce((size, operand) => size + sizeOf(operand), 1));

function growthOf(expr: Expr, definitions: Substitution): number {
  if (expr.kind === 'column') return sizeOf(definitions.get(expr.id) ?? expr) - 1;
  return operandsOf(expr).reduce((growth, operand) => growth + growthOf(operand, definitions), 0);
}

/** Whether the expression can be computed from the projection's input instead. */
export function canInline(expr: Expr, projection: Project): boolean {
  const definitions = definitionsOf(projection);
  const used = [...usedBy(expr)].flatMap((id) => definitions.get(id) ?? []);
  return used.every(isPure) && growthOf(expr, definitions) <= MAX_GROWTH;
}

export const inline = (expr: Expr, projection: Project): Expr => substitute(expr, definitionsOf(projection));

/** The plan's columns, then some more. */
export const extend = (input: Plan, items: readonly ProjectItem[]): Plan =>
  items.length === 0 ? input : { kind: 'project', input, items: [...outputColumns(input).map(passThrough), ...items] };
