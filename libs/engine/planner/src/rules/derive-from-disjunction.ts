import { conjunctsOf, type Expr, filter, type Plan } from '@trivium/algebra';
import { and, argsOf, isPure, or } from '../analysis/expressions';
import { isLateral, reads, readsOnly } from '../analysis/plans';
import { isReorderable } from '../search/join-graph';
import { defineRule } from '../rewrite/rule';

function impliedFor(side: Plan, conjunct: Expr): Expr[] {
  const own = (branch: Expr): Expr[] =>
    conjunctsOf(branch).filter((each) => reads(each, side) && readsOnly(each, side));
  const branches = isPure(conjunct) ? argsOf(conjunct, 'or')?.map(own) : undefined;
  return branches?.every((branch) => branch.length > 0) ? [or(branches.map(and))] : [];
}

function narrow(plan: Plan, conjuncts: readonly Expr[]): Plan {
  if (plan.kind !== 'join' || !isReorderable(plan)) {
    return filter(
      plan,
      conjuncts.flatMap((conjunct) => impliedFor(plan, conjunct)),
    );
  }
  const [left, right] = [narrow(plan.left, conjuncts), narrow(plan.right, conjuncts)];
  return left === plan.left && right === plan.right ? plan : { ...plan, left, right };
}

/**
 * An OR across tables cannot leave the join, but what each of its branches asks of one table can.
 *
 *   (a.x = 1 AND b.y = 2) OR (a.x = 3 AND b.y = 4)   adds   a.x = 1 OR a.x = 3   and   b.y = 2 OR b.y = 4
 */
export const deriveFromDisjunction = defineRule({
  name: 'derive-from-disjunction',
  on: ['join'],
  apply(join, { support }) {
    const disjunctions = join.conjuncts.filter((conjunct) => argsOf(conjunct, 'or'));
    if (disjunctions.length === 0 || join.type === 'full' || isLateral(join)) return undefined;
    // A relational database does this itself, and would take the repeated conditions to leave far fewer rows.
    const runner = support.runnerOf(join);
    if (runner !== undefined && support.capabilitiesOf(runner).joins?.condition === 'any') return undefined;
    const left = join.type === 'inner' || join.type === 'semi' ? narrow(join.left, disjunctions) : join.left;
    const right = narrow(join.right, disjunctions);
    return left === join.left && right === join.right ? undefined : { ...join, left, right };
  },
});
