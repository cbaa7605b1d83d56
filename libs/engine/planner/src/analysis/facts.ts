import type { Expr, Plan } from '@trivium/algebra';
import { memoized } from './collections';
import { isConstant, fingerprint, sidesOfEquality, withoutWidening } from './expressions';

/** Conditions that every row of the plan meets. They may read columns that it no longer has. */
export const factsOf = memoized((plan: Plan): readonly Expr[] => {
  switch (plan.kind) {
    case 'filter':
      return [...factsOf(plan.input), ...plan.conjuncts];
    case 'project':
    case 'sort':
    case 'limit':
    case 'window':
      return factsOf(plan.input);
    case 'aggregate':
      return plan.groupingSets || plan.keys.length === 0 ? [] : factsOf(plan.input);
    case 'join':
      if (plan.type === 'inner') return [...factsOf(plan.left), ...factsOf(plan.right), ...plan.conjuncts];
      return plan.type === 'full' ? [] : factsOf(plan.left);
    default:
      return [];
  }
});

const bareFingerprint = (expr: Expr): string => fingerprint(withoutWidening(expr));

const fixedIn = memoized((plan: Plan): ReadonlyMap<string, string> => {
  const equalities = factsOf(plan).map((fact) => sidesOfEquality(fact) ?? []);
  return new Map(
    equalities.flatMap(([left, right]) =>
      left && right && isConstant(right) ? [[bareFingerprint(left), bareFingerprint(right)]] : [],
    ),
  );
});

/** The key of the one value that the plan's conditions leave the expression, if they do. */
export const fixedValueOf = (expr: Expr, plan: Plan): string | undefined => fixedIn(plan).get(bareFingerprint(expr));

export const isFixed = (expr: Expr, plan: Plan): boolean => fixedValueOf(expr, plan) !== undefined;
