import { columnRef, type Expr, filter, join, outputColumns, type Plan, type Subquery } from '@trivium/algebra';
import { required } from '@trivium/errors';
import { belowProjections, decorrelate } from '../analysis/correlation';
import { argsOf, isPure, predicate } from '../analysis/expressions';
import { idsOf, isClosed, orderOf } from '../analysis/plans';
import { defineRule } from '../rewrite/rule';

/** These change which rows there are, but not whether there are any. */
function forExistence(plan: Plan): Plan {
  const keepsSome =
    plan.kind === 'limit' && !plan.offset && plan.count?.kind === 'literal' && Number(plan.count.value) > 0;
  return keepsSome || plan.kind === 'project' || plan.kind === 'sort' ? forExistence(plan.input) : plan;
}

/** The rows to look among, and what one of them must satisfy. */
function matchOf(subquery: Subquery, isNegated: boolean): { plan: Plan; exprs: readonly Expr[] } | undefined {
  if (subquery.mode !== 'some') {
    return subquery.mode === 'exists' ? { plan: forExistence(subquery.plan), exprs: [] } : undefined;
  }
  const { operands, comparison, plan } = subquery;
  const columns = outputColumns(plan).map(columnRef);
  if (!operands.every(isPure) || (operands.length > 1 && comparison !== '=')) return undefined;
  // 9 NOT IN (1, NULL) is UNKNOWN, and so is 9 NOT IN ('a') for ANY; an anti join would keep the row.
  if (isNegated && [...operands, ...columns].some(({ type }) => type.nullable || !isScalar(type))) return undefined;
  return belowProjections(
    plan,
    operands.map((operand, index) => predicate(comparison, [operand, required(columns[index])])),
  );
}

const isScalar = ({ kind }: Expr['type']): boolean => !['any', 'array', 'row', 'document'].includes(kind);

function asJoin(input: Plan, conjunct: Expr): Plan | undefined {
  const [negated] = argsOf(conjunct, 'not') ?? [];
  const subquery = negated ?? conjunct;
  // An EXISTS that is the same for every row is better asked once.
  if (subquery.kind !== 'subquery' || (subquery.mode === 'exists' && isClosed(subquery.plan))) return undefined;
  const match = matchOf(subquery, negated !== undefined);
  const inner = match && decorrelate(match.plan, idsOf(input));
  return inner && join(negated ? 'anti' : 'semi', input, inner.plan, [...match.exprs, ...inner.conditions]);
}

/**
 * As a join, a subquery can be narrowed to the other side's keys, and can narrow that side in turn.
 *
 *   Filter EXISTS (b WHERE b.k = a.k)         Join semi b.k = a.k
 *     a                                 =>      a
 *                                               b
 */
export const subqueryToSemiJoin = defineRule({
  name: 'subquery-to-semi-join',
  on: ['filter'],
  apply({ input, conjuncts }) {
    // A filter keeps its input's order, and a join does not.
    if (orderOf(input)) return undefined;
    for (const conjunct of conjuncts) {
      const joined = asJoin(input, conjunct);
      if (!joined) continue;
      return filter(
        joined,
        conjuncts.filter((other) => other !== conjunct),
      );
    }
    return undefined;
  },
});
