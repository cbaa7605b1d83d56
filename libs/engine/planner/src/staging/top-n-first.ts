import { type Expr, limit, type Limit, literal, lockedScans, type Plan, sort, type SortKey } from '@trivium/algebra';
import { types } from '@trivium/values';
import { isPure } from '../analysis/expressions';
import { isClosed, mapChildren, nodesOf, parts, readsOnly } from '../analysis/plans';
import type { PlanningContext } from '../context';

export const TOP_N_FIRST = 'try-top-n-first';

/** How many times the rows that should be enough are fetched. */
const SPARE = 4;
/** An attempt must be this many times smaller than the whole, since it may be in vain. */
const SMALLER_BY = 8;
/** With fewer rows there is too little to save, and with more an attempt's result is too much to hold. */
const FEW_ROWS = 10_000;
/** For a LIMIT or OFFSET that is a parameter. */
const USUAL_COUNT = 100;

/** The inputs of which each row of the node comes from one row, whatever other rows that input has. */
function rowByRow(plan: Plan): readonly Plan[] {
  if (plan.kind === 'filter' || plan.kind === 'project') return [plan.input];
  if (plan.kind !== 'join' || plan.type === 'full') return [];
  return plan.type === 'inner' ? [plan.left, plan.right] : [plan.left];
}

/** From the plan down to the part of it that has all the keys, and that a source runs. */
function pathToKeys(plan: Plan, keys: readonly SortKey[], context: PlanningContext): Plan[] | undefined {
  if (!keys.every(({ expr }) => readsOnly(expr, plan))) return undefined;
  if (context.support.runnerOf(plan) !== undefined) return isClosed(plan) ? [plan] : undefined;
  const below = rowByRow(plan).flatMap((input) => pathToKeys(input, keys, context) ?? []);
  return below.length > 0 ? [plan, ...below] : undefined;
}

const guessAt = (count: Expr | undefined): number =>
  count === undefined ? 0 : count.kind === 'literal' ? Number(count.value ?? Infinity) : USUAL_COUNT;

function withFirstRows({ input: sorted, count, offset }: Limit, context: PlanningContext): Plan | undefined {
  if (sorted.kind !== 'sort') return undefined;
  const { estimator, support } = context;
  const path = pathToKeys(sorted.input, sorted.keys, context);
  const part = path?.at(-1);
  if (!path || !part || path.length === 1) return undefined;
  const matches = Math.min(estimator.rows(part), estimator.rows(sorted));
  const rows = Math.ceil((SPARE * (guessAt(count) + guessAt(offset)) * estimator.rows(part)) / matches);
  if (!(rows > 0 && rows <= FEW_ROWS && matches >= Math.max(FEW_ROWS, rows * SMALLER_BY))) return undefined;
  const first = limit(sort(part, sorted.keys), literal(BigInt(rows), types.bigint));
  if (support.runnerOf(first) === undefined) return undefined;
  const rebuilt = (node: Plan): Plan =>
    node === part ? first : path.includes(node) ? mapChildren(node, rebuilt) : node;
  return mapChildren(sorted, rebuilt);
}

const mayRunTwice = (plan: Plan): boolean =>
  lockedScans(plan).length === 0 &&
  nodesOf(plan).every(
    (node) => node.kind !== 'tableFunction' && node.kind !== 'transform' && parts(node).exprs.every(isPure),
  );

/**
 * A join or a filter may drop any of a table's first rows, so no limit on that table is sure to be enough. But every row
 * that such a limit leaves out sorts after those that it keeps: if the result is still full, it is right.
 *
 *   Limit 10                     Limit 10
 *     Sort a.x                     Sort a.x
 *       Join inner         =>        Join inner
 *         one.a                        Limit 40 (Sort a.x (one.a))
 *         two.b                        two.b
 */
export function topNAttempt(root: Plan, context: PlanningContext): { plan: Plan; count: Expr } | undefined {
  if (root.kind === 'project') {
    const below = parts(root).exprs.every(isPure) ? topNAttempt(root.input, context) : undefined;
    return below && { ...below, plan: { ...root, input: below.plan } };
  }
  if (root.kind !== 'limit' || !root.count || !context.isEnabled(TOP_N_FIRST)) return undefined;
  const isPlain = (expr: Expr): boolean => expr.kind === 'literal' || expr.kind === 'parameter';
  const input = parts(root).exprs.every(isPlain) ? withFirstRows(root, context) : undefined;
  return input && mayRunTwice(root) ? { plan: { ...root, input }, count: root.count } : undefined;
}
