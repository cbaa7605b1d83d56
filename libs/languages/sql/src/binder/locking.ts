import { columnsUsedBy, lockedScans, mapPlan, partsOf, type Plan, type Scan } from '@trivium/algebra';
import { TriviumError } from '@trivium/errors';
import type { Locking, Query } from '../syntax/query';
import { findRelation } from './names';
import type { BoundFrom } from './scope';

/** Marks the scans that the rows of FROM come from. Subqueries in expressions lock nothing. */
export function withLocks(from: BoundFrom, locking: Locking | undefined): BoundFrom {
  if (!locking) return from;
  const { strength, ifLocked, of } = locking;
  const named = of.flatMap((name) => {
    const relation = findRelation(from, [name]);
    if (!relation) throw new TriviumError('UNKNOWN_ENTITY', `FROM has no "${name.name}".`, { span: name.span });
    return relation.columns.flatMap(({ expr }) => [...columnsUsedBy(expr)]);
  });
  const isMeant = ({ columns }: Scan): boolean => of.length === 0 || columns.some(({ id }) => named.includes(id));
  const mark = (plan: Plan): Plan => {
    if (plan.kind === 'scan') return isMeant(plan) ? { ...plan, lock: { strength, ifLocked } } : plan;
    return mapPlan(plan, mark);
  };
  return { ...from, plan: mark(from.plan) };
}

const combinesRows = (plan: Plan): boolean =>
  ['aggregate', 'window', 'setOperation', 'recursive'].includes(plan.kind)
    ? lockedScans(plan).length > 0
    : partsOf(plan).inputs.some(combinesRows);

/** Each row of the result must stand for one stored row of each table that is locked. */
export function checkLockable({ body, locking }: Query, plan: Plan): void {
  if (!locking || (body.kind === 'select' && !combinesRows(plan))) return;
  throw new TriviumError(
    'INVALID_STATEMENT',
    'Rows cannot be locked through groups, DISTINCT, windows or set operations.',
    {
      span: locking.span,
    },
  );
}
