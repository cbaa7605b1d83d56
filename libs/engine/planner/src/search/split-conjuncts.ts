import { callCanFail, type Capabilities, type ColumnId, type Expr, type Filter, type Plan } from '@trivium/algebra';
import { overlaps } from '../analysis/collections';
import { operandsOf, subqueriesIn, usedBy } from '../analysis/expressions';
import { readsOnly } from '../analysis/plans';
import { exactnessOf } from './support';

const canFail = (expr: Expr): boolean => (expr.kind === 'call' && callCanFail(expr)) || operandsOf(expr).some(canFail);

/** What a source can apply of a filter, and what the gateway must. An inexact conjunct is among both. */
export function splitConjuncts(
  { input, conjuncts }: Filter,
  can: Capabilities,
  runsSubquery: (plan: Plan) => boolean,
): { readonly pushed: readonly Expr[]; readonly kept: readonly Expr[] } {
  const [pushed, kept]: [Expr[], Expr[]] = [[], []];
  const guarded = new Set<ColumnId>();
  for (const conjunct of conjuncts) {
    // In is_number(s) AND CAST(s AS INTEGER) > 1, the cast must not get ahead of its guard.
    const isGuarded = overlaps(usedBy(conjunct), guarded) && canFail(conjunct);
    const canTravel =
      !isGuarded && readsOnly(conjunct, input) && subqueriesIn(conjunct).every(({ plan }) => runsSubquery(plan));
    const exactness = canTravel ? exactnessOf(can, conjunct, input) : 'unsupported';
    if (exactness !== 'unsupported') pushed.push(conjunct);
    if (exactness === 'exact') continue;
    kept.push(conjunct);
    for (const id of usedBy(conjunct)) guarded.add(id);
  }
  return { pushed, kept };
}
