import { types } from '@trivium/values';
import { type Expr, literal } from './expr';
import { callCanFail, foldConstant } from './operators';
import type { Plan } from './plan';
import { partsOf } from './traverse';

const NO_LIMIT = literal(BigInt(Number.MAX_SAFE_INTEGER), types.bigint);

/**
 * Keeps what is above it from seeing rows that a filter below it drops. It is a limit that is never reached, because
 * every planner already knows not to move a filter past one: ours, DuckDB's and each source's.
 */
export const barrier = (input: Plan): Plan => ({ kind: 'limit', input, count: NO_LIMIT });

export const isBarrier = (plan: Plan): boolean =>
  plan.kind === 'limit' && !plan.offset && plan.count?.kind === 'literal' && plan.count.value === NO_LIMIT.value;

/** A list of the safe ones, so that a new operator is taken to be able to fail. */
const NEVER_FAILING: ReadonlySet<string> = new Set([
  ...['=', '<>', '<', '<=', '>', '>=', 'in', 'in_array', 'is_null', 'is_not_null', 'is_distinct_from'],
  ...['and', 'or', 'not', 'is_true', 'is_false', 'case', 'coalesce', 'field', 'starts_with', 'cast'],
  ...['has_all', 'json_typeof', 'json_text', 'jsonb_is', 'jsonb_in', 'jsonb_between', 'jsonb_has_between', 'may_match'],
]);

const NEVER_FAILING_NODES: ReadonlySet<Plan['kind']> = new Set([
  'scan',
  'values',
  'input',
  'filter',
  'project',
  'join',
  'setOperation',
]);

function hasNoFailingPart(plan: Plan): boolean {
  const { inputs, exprs } = partsOf(plan);
  return NEVER_FAILING_NODES.has(plan.kind) && exprs.every(isLeakproof) && inputs.every(hasNoFailingPart);
}

/** No row makes it fail, so evaluating it on a hidden row tells nothing of that row. */
export function isLeakproof(expr: Expr): boolean {
  if (expr.kind === 'subquery')
    return (
      (expr.mode === 'exists' || (expr.mode === 'some' && expr.operands.every(isLeakproof))) &&
      hasNoFailingPart(expr.plan)
    );
  if (expr.kind !== 'call' || foldConstant(expr).kind === 'literal') return true;
  return NEVER_FAILING.has(expr.operator) && !callCanFail(expr) && expr.args.every(isLeakproof);
}
