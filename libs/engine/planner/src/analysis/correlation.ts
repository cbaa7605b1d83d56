import { type ColumnId, type Expr, filter, outerColumns, type Plan } from '@trivium/algebra';
import { overlaps, partition } from './collections';
import { isPure, usedBy } from './expressions';
import { canInline, extend, inline } from './projections';

/** A correlated plan as one that is not, and the conditions that tie its rows to the outer row. */
export interface Decorrelated {
  /** It has the original's columns, and whatever else the conditions read. */
  readonly plan: Plan;
  readonly conditions: readonly Expr[];
}

/**
 * Lifts out the conjuncts that read the `outer` columns. Undefined where they are read anywhere else, or under a node
 * that a filter cannot rise through.
 */
export function decorrelate(plan: Plan, outer: ReadonlySet<ColumnId>): Decorrelated | undefined {
  if (!overlaps(outerColumns(plan), outer)) return { plan, conditions: [] };
  const isCorrelated = (expr: Expr): boolean => overlaps(usedBy(expr), outer);
  switch (plan.kind) {
    case 'filter': {
      const below = decorrelate(plan.input, outer);
      const [lifted, kept] = partition(plan.conjuncts, isCorrelated);
      return below && lifted.every(isPure)
        ? { plan: filter(below.plan, kept), conditions: [...below.conditions, ...lifted] }
        : undefined;
    }
    case 'project': {
      const below = plan.items.some(({ expr }) => isCorrelated(expr)) ? undefined : decorrelate(plan.input, outer);
      const computed = plan.items.filter(({ column, expr }) => expr.kind !== 'column' || expr.id !== column.id);
      return below && { ...below, plan: extend(below.plan, computed) };
    }
    case 'join': {
      const [lifted, conjuncts] = partition(plan.conjuncts, isCorrelated);
      const [left, right] = [decorrelate(plan.left, outer), decorrelate(plan.right, outer)];
      if (!left || !right || plan.type === 'full' || !lifted.every(isPure)) return undefined;
      if (plan.type !== 'inner' && right.conditions.length + lifted.length > 0) return undefined;
      const conditions = [...left.conditions, ...right.conditions, ...lifted];
      return { plan: { ...plan, left: left.plan, right: right.plan, conjuncts }, conditions };
    }
    default:
      return undefined;
  }
}

/** Rewrites expressions over a plan's columns as ones over what lies below its projections. */
export function belowProjections(plan: Plan, exprs: readonly Expr[]): { plan: Plan; exprs: readonly Expr[] } {
  if (plan.kind !== 'project' || !exprs.every((expr) => canInline(expr, plan))) return { plan, exprs };
  return belowProjections(
    plan.input,
    exprs.map((expr) => inline(expr, plan)),
  );
}
