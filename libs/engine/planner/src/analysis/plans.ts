import {
  type Column,
  type ColumnId,
  columnRef,
  type Expr,
  isPassThrough,
  mapPlan,
  outerColumns,
  outputColumns,
  partsOf,
  passThrough,
  type Plan,
  project,
  type Scan,
  type SetOperation,
  type SortKey,
} from '@trivium/algebra';
import { required } from '@trivium/errors';
import { isSubset, memoized, overlaps } from './collections';
import { mapSubqueries, subqueriesIn, type Substitution, usedBy } from './expressions';

export const parts = memoized((plan: Plan) => partsOf(plan));

/** A node's inputs, then the plans of the subqueries in its own expressions. */
export const childrenOf = memoized((plan: Plan): readonly Plan[] => {
  const { inputs, exprs } = parts(plan);
  return [...inputs, ...exprs.flatMap(subqueriesIn).map((subquery) => subquery.plan)];
});

export const idsOf = memoized((plan: Plan): ReadonlySet<ColumnId> => new Set(outputColumns(plan).map(({ id }) => id)));

/** Whether the expression reads some column of the plan. */
export const reads = (expr: Expr, plan: Plan): boolean => overlaps(usedBy(expr), idsOf(plan));

export const readsOnly = (expr: Expr, plan: Plan): boolean => isSubset(usedBy(expr), idsOf(plan));

export const isLateral = ({ left, right }: { left: Plan; right: Plan }): boolean =>
  overlaps(outerColumns(right), idsOf(left));

/** The plan with just these columns, in this order. */
export function exactly(plan: Plan, columns: readonly Column[]): Plan {
  const actual = outputColumns(plan);
  if (actual.length === columns.length && actual.every(({ id }, index) => id === columns[index]?.id)) return plan;
  if (plan.kind !== 'project') return project(plan, columns.map(passThrough));
  const items = new Map(plan.items.map((item) => [item.column.id, item]));
  return project(
    plan.input,
    columns.map(({ id }) => required(items.get(id), 'column')),
  );
}

/**
 * As `mapPlan`, with subqueries as children, and the same object if nothing changed. A new child may have more
 * columns than the old, or another order: they are put back wherever columns are read by position.
 */
export function mapChildren(plan: Plan, onChild: (child: Plan) => Plan, onExpr?: (expr: Expr) => Expr): Plan {
  let changed = false;
  const noting = <T>(before: T, after: T): T => ((changed ||= before !== after), after);
  const inPosition = (child: Plan): Plan => exactly(onChild(child), outputColumns(child));
  const onInput = ['setOperation', 'recursive', 'transform'].includes(plan.kind) ? inPosition : onChild;
  const mapped = mapPlan(
    plan,
    (input) => noting(input, onInput(input)),
    (expr) => noting(expr, mapSubqueries(onExpr?.(expr) ?? expr, inPosition)),
  );
  return changed ? mapped : plan;
}

export const mapExpressions = (plan: Plan, onExpr: (expr: Expr) => Expr): Plan =>
  mapChildren(plan, (child) => child, onExpr);

/** Every node of the plan and of its subqueries, parents first. */
export function nodesOf(plan: Plan, nodes: Plan[] = []): Plan[] {
  nodes.push(plan);
  for (const child of childrenOf(plan)) nodesOf(child, nodes);
  return nodes;
}

export const scansOf = (plan: Plan): Scan[] => nodesOf(plan).filter((node) => node.kind === 'scan');

export const sourcesOf = memoized((plan: Plan): ReadonlySet<string> => {
  if (plan.kind === 'scan') return new Set([plan.entity.namespace.source]);
  // A table function runs by itself, so it is a source of its own, which declares nothing.
  if (plan.kind === 'tableFunction')
    return new Set([`TABLE(${plan.callee.kind === 'function' ? plan.callee.name : plan.callee.language})`]);
  if (plan.kind === 'transform') return new Set([plan.name]);
  if (plan.kind === 'shared') return new Set([`WITH ${plan.name}`]);
  return new Set(childrenOf(plan).flatMap((child) => [...sourcesOf(child)]));
});

/** The source that holds every table of the plan, if one does. */
export function homeOf(plan: Plan): string | undefined {
  const [first, second] = sourcesOf(plan);
  return second === undefined ? first : undefined;
}

const openRecursions = memoized((plan: Plan): readonly number[] => {
  if (plan.kind === 'workingTable') return [plan.of];
  const open = childrenOf(plan).flatMap(openRecursions);
  return plan.kind === 'recursive' ? open.filter((id) => id !== plan.id) : open;
});

/** It reads nothing from an enclosing plan, so it can run by itself. */
export const isClosed = (plan: Plan): boolean => outerColumns(plan).size === 0 && openRecursions(plan).length === 0;

/** The order in which the plan gives its rows. Its keys may read columns that have since been projected away. */
export function orderOf(plan: Plan): readonly SortKey[] | undefined {
  if (plan.kind === 'sort') return plan.keys;
  return plan.kind === 'filter' || plan.kind === 'project' || plan.kind === 'limit' ? orderOf(plan.input) : undefined;
}

export const onlyPassesColumns = (plan: Plan): boolean => plan.kind === 'project' && plan.items.every(isPassThrough);

export const emptyLike = (plan: Plan): Plan => ({ kind: 'values', columns: outputColumns(plan), rows: [] });

export const isEmpty = (plan: Plan): boolean => plan.kind === 'values' && plan.rows.length === 0;

/** Turns an expression over a set operation's columns into one over an input's. */
export function branchColumns({ columns }: SetOperation, branch: Plan): Substitution {
  const own = outputColumns(branch);
  return new Map(columns.map(({ id }, position) => [id, columnRef(required(own[position]))]));
}
