import {
  ColumnFactory,
  type Expr,
  isWrite,
  mapOperands,
  mapPlan,
  mapWrite,
  type Plan,
  walk,
  type Write,
} from '@trivium/algebra';
import type { Row, Value } from '@trivium/values';
import type { Derivation } from './model-store';
import { storeOf } from './namespaces';
import type { Repertoire } from './repertoire';

/** Above the ids of the gateway's columns, and of those that a store adds to a write. */
const FIRST_DERIVED_COLUMN = 2 ** 31;

export interface Rewritten {
  readonly root: Plan | Write;
  /** The request's parameters, followed by those that stores derive from them. */
  readonly allParameters: (parameters: Row) => Row;
}

/** Lets each store rewrite the filters on its own scans, so that its indexes are used. */
export function withStoreFilters(root: Plan | Write, repertoire?: Repertoire): Rewritten {
  const factory = new ColumnFactory(FIRST_DERIVED_COLUMN);
  const derived: ((parameters: Row) => Value)[] = [];
  let given = 0;
  walk(root, { expr: (expr) => void (given = expr.kind === 'parameter' ? Math.max(given, expr.index + 1) : given) });
  const derivation: Derivation = {
    column: (name, type) => factory.create(name, type),
    parameter: (type, compute) => ({ kind: 'parameter', type, index: given + derived.push(compute) - 1 }),
  };
  const onExpr = (node: Expr): Expr => {
    const expr = mapOperands(node, onExpr, onPlan);
    return repertoire?.rewrite(expr, derivation) ?? expr;
  };
  const onPlan = (node: Plan): Plan => {
    const plan = mapPlan(node, onPlan, onExpr);
    if (plan.kind !== 'filter' || plan.input.kind !== 'scan' || plan.input.entity.kind === 'table') return plan;
    return storeOf(plan.input.entity.namespace.model).filter?.(plan.input, plan.conjuncts, derivation) ?? plan;
  };
  return {
    root: isWrite(root) ? mapWrite(root, onPlan, onExpr) : onPlan(root),
    allParameters: (parameters) =>
      derived.length === 0
        ? parameters
        : [
            ...Array.from({ length: given }, (_, index) => parameters[index] ?? null),
            ...derived.map((compute) => compute(parameters)),
          ],
  };
}
