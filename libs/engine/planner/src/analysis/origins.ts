import type { Expr, Join, Plan } from '@trivium/algebra';
import { isNullWith, fingerprint, substitute, withoutWidening } from './expressions';
import { isConstantPerGroup } from './groups';
import { joinKeysOf } from './join-keys';
import { branchColumns, idsOf, reads, readsOnly } from './plans';
import { canInline, inline } from './projections';

/** An expression over the columns of a part of a plan. */
export interface Origin {
  readonly plan: Plan;
  readonly expr: Expr;
}

/** What the join makes equal to `expr`, on its other side: in every row that it gives, or in every pair that it matches. */
function equalsAcross(join: Join, expr: Expr, direction: 'values' | 'matches'): Origin[] {
  const isIt = (operand: Expr): boolean => fingerprint(withoutWidening(operand)) === fingerprint(withoutWidening(expr));
  return joinKeysOf(join).flatMap(({ from, key, to, target }) => {
    if (direction === 'values') return isIt(target) ? [{ plan: from, expr: key }] : [];
    return isIt(key) ? [{ plan: to, expr: target }] : [];
  });
}

/** Columns of parts of the plan that hold every value, but for NULL, that `expr` has in the plan's rows. */
export function suppliersOf(plan: Plan, expr: Expr, isPart: (plan: Plan) => boolean): Origin[] {
  const bare = withoutWidening(expr);
  if (bare.kind !== 'column' || !idsOf(plan).has(bare.id)) return [];
  if (isPart(plan)) return [{ plan, expr: bare }];
  switch (plan.kind) {
    case 'project':
      return suppliersOf(plan.input, inline(bare, plan), isPart);
    case 'filter':
    case 'sort':
    case 'limit':
    case 'window':
    case 'aggregate':
      return suppliersOf(plan.input, bare, isPart);
    case 'join':
      return [
        ...[plan.left, plan.right].flatMap((side) => suppliersOf(side, bare, isPart)),
        ...equalsAcross(plan, bare, 'values').flatMap((other) => suppliersOf(other.plan, other.expr, isPart)),
      ];
    default:
      return [];
  }
}

/** Inputs that can take a filter on `expr` in the plan's place, given that the filter drops NULLs. */
export function targetsOf(plan: Plan, expr: Expr): Origin[] {
  if (!reads(expr, plan) || !readsOnly(expr, plan)) return [];
  switch (plan.kind) {
    case 'input':
      return [{ plan, expr }];
    case 'project':
      return canInline(expr, plan) ? targetsOf(plan.input, inline(expr, plan)) : [];
    case 'filter':
    case 'sort':
      return targetsOf(plan.input, expr);
    case 'aggregate': {
      const keys = new Set(plan.keys.map(({ id }) => id));
      const isOfKeys = withoutWidening(expr).kind === 'column' || isConstantPerGroup(expr, keys, idsOf(plan));
      return isOfKeys && !plan.groupingSets ? targetsOf(plan.input, expr) : [];
    }
    case 'setOperation':
      if (withoutWidening(expr).kind !== 'column') return [];
      return plan.inputs.flatMap((branch) => targetsOf(branch, substitute(expr, branchColumns(plan, branch))));
    case 'join':
      if (plan.type === 'full') return [];
      // A right row that is left out gives a row of NULLs instead, which the filter must drop as well.
      if (plan.type === 'left' && reads(expr, plan.right) && !isNullWith(expr, idsOf(plan.right))) return [];
      return [
        ...[plan.left, plan.right].flatMap((side) => targetsOf(side, expr)),
        ...equalsAcross(plan, expr, 'matches').flatMap((other) => targetsOf(other.plan, other.expr)),
      ];
    default:
      return [];
  }
}
