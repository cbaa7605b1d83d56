import {
  type Column,
  columnRef,
  distinct,
  filter,
  isRepeatable,
  join,
  type Join,
  ONE_ROW,
  outerColumns,
  outputColumns,
  type Plan,
  project,
  type TableFunction,
} from '@trivium/algebra';
import { notSupported } from '@trivium/errors';
import { isSubset } from '../analysis/collections';
import { notDistinct } from '../analysis/expressions';
import { childrenOf, exactly, idsOf, isClosed, mapChildren, parts } from '../analysis/plans';
import type { PlanningContext } from '../context';
import { needsNoEngine } from '../staging/constants';

/** A statement whose arguments are constants runs just once, and can be sent a join's keys. */
const runsPerRow = ({ callee, args }: TableFunction): boolean =>
  callee.kind === 'statement' ? !args.every(needsNoEngine) : args.length > 0;

/** The form that the executor runs: a call of `right` for each row of `left`, which holds just its arguments. */
export const isCallPerRow = (plan: Plan): plan is Join & { readonly right: TableFunction } =>
  plan.kind === 'join' && plan.right.kind === 'tableFunction' && runsPerRow(plan.right);

function perArguments(node: TableFunction, enclosing: readonly Plan[], { columns }: PlanningContext): Plan {
  const outer = outerColumns(node);
  const rows = outer.size === 0 ? ONE_ROW : enclosing.findLast((plan) => isSubset(outer, idsOf(plan)));
  if (!rows || !isClosed(rows) || !isRepeatable(rows)) {
    throw notSupported('A table function whose arguments come from several enclosing queries, or from random rows,');
  }
  const items = node.args.map((expr) => ({ column: columns.create('argument', expr.type), expr }));
  const argumentColumns: Column[] = items.map(({ column }) => column);
  const computed = project(rows, items);
  const calls = join(
    'inner',
    outer.size === 0 ? computed : distinct(computed),
    { ...node, args: argumentColumns.map(columnRef) },
    [],
  );
  const own = outer.size === 0 ? [] : items.map(({ column, expr }) => notDistinct(columnRef(column), expr));
  return exactly(filter(calls, own), outputColumns(node));
}

/**
 * A source's function takes its arguments as values, so it is called once for each distinct row of them, and each
 * outer row then picks out its own results. This is how such a plan can run at all, so it cannot be turned off.
 *
 *   Join                          Join
 *     a                     =>      a
 *     Function f(a.x)               Filter argument = a.x
 *                                     Function f(argument) for each distinct a.x
 */
export function callFunctionPerArguments(plan: Plan, context: PlanningContext, enclosing: readonly Plan[] = []): Plan {
  if (plan.kind === 'tableFunction') return runsPerRow(plan) ? perArguments(plan, enclosing, context) : plan;
  if (childrenOf(plan).length === 0) return plan;
  const { inputs } = parts(plan);
  const done = new Map<Plan, Plan>();
  // Inputs go first: a lateral right side and the subqueries copy them, with their own functions already placed.
  for (const input of inputs)
    done.set(input, callFunctionPerArguments(input, context, [...enclosing, ...done.values()]));
  return mapChildren(
    plan,
    (child) => done.get(child) ?? callFunctionPerArguments(child, context, [...enclosing, ...done.values()]),
  );
}
