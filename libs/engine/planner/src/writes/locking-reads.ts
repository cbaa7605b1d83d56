import {
  filter,
  isWrite,
  lockedScans,
  mapOperands,
  mapPlan,
  mapWrite,
  type Expr,
  passThrough,
  type Plan,
  project,
  type Scan,
  type Write,
} from '@trivium/algebra';
import { notSupported } from '@trivium/errors';
import { types } from '@trivium/values';
import { isDeterministic } from '../analysis/expressions';
import { readsOnly } from '../analysis/plans';
import type { PlanningContext } from '../context';
import type { Statement } from '../steps';
import { hasFeature, keyColumnsOf, locksRows } from './changes';
import { planWrite } from './plan-write';

function lockingWrite(scan: Scan, conjuncts: readonly Expr[], context: PlanningContext): Write {
  const { entity } = scan;
  const key = keyColumnsOf(entity, context);
  const { source } = entity.namespace;
  if (key.length === 0 || !locksRows(entity, context))
    throw notSupported(`Locking rows of "${entity.name}"`, { source });
  if (scan.lock?.ifLocked) throw notSupported(`NOWAIT or SKIP LOCKED on "${entity.name}"`, { source });
  const own = conjuncts.filter((conjunct) => readsOnly(conjunct, scan) && isDeterministic(conjunct));
  const rows = filter({ kind: 'scan', entity, columns: [...scan.columns, ...key] }, own);
  const input = project(rows, key.map(passThrough));
  return { kind: 'updateByKey', entity, key: key.map(({ field }) => field), fields: [], input, locksOnly: true };
}

/**
 * Where a source cannot lock rows as it reads them, all that pass the scan's filter are locked by key first. The
 * statement then reads them as any other would.
 */
export function planLocks(
  root: Plan | Write,
  context: PlanningContext,
): { readonly locks: Statement['prelude']; readonly rest: Plan | Write } {
  const needsHelp = ({ lock, entity }: Scan): boolean =>
    lock !== undefined && !hasFeature(entity, 'lockingReads', context);
  if (!lockedScans(root).some(needsHelp)) return { locks: [], rest: root };

  const writes: Write[] = [];
  const onExpr = (expr: Expr): Expr => mapOperands(expr, onExpr, (plan) => onPlan(plan));
  const onPlan = (plan: Plan, above: readonly Expr[] = []): Plan => {
    if (plan.kind === 'scan' && needsHelp(plan)) {
      writes.push(lockingWrite(plan, above, context));
      return { ...plan, lock: undefined };
    }
    const isInnerJoin = plan.kind === 'join' && plan.type === 'inner';
    const holding = plan.kind === 'filter' ? [...above, ...plan.conjuncts] : isInnerJoin ? above : [];
    return mapPlan(plan, (input) => onPlan(input, holding), onExpr);
  };
  const rest = isWrite(root) ? mapWrite(root, onPlan, onExpr) : onPlan(root);
  const locks = writes.map((write) => ({
    parameter: context.newParameter(types.bigint),
    step: planWrite(write, context),
  }));
  return { locks, rest };
}
