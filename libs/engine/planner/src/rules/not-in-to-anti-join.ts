import {
  cast,
  columnRef,
  type Expr,
  filter,
  isRepeatable,
  join,
  literal,
  outputColumns,
  type Plan,
} from '@trivium/algebra';
import { isNumeric, notNull, types } from '@trivium/values';
import { argsOf, equals, isPure, or, predicate } from '../analysis/expressions';
import { isClosed, orderOf } from '../analysis/plans';
import type { PlanningContext } from '../context';
import { defineRule } from '../rewrite/rule';

/** The list is asked three questions instead of one, which pays only if it is much longer than the outer side. */
const MIN_RATIO = 10;

const hasNoRows = (plan: Plan): Expr =>
  predicate('not', [{ kind: 'subquery', mode: 'exists', plan, type: notNull(types.boolean) }]);

function asJoin(
  input: Plan,
  conjunct: Expr,
  { estimator }: PlanningContext,
): { joined: Plan; checks: Expr[] } | undefined {
  const [subquery] = argsOf(conjunct, 'not') ?? [];
  if (subquery?.kind !== 'subquery' || subquery.mode !== 'some' || subquery.comparison !== '=') return undefined;
  const {
    plan,
    operands: [value, ...others],
  } = subquery;
  const [item] = outputColumns(plan).map(columnRef);
  if (!value || !item || others.length > 0 || !isPure(value) || !(isNumeric(item.type) || item.type.kind === 'text'))
    return undefined;
  if (!isClosed(plan) || !isRepeatable(plan) || estimator.rows(plan) < MIN_RATIO * estimator.rows(input))
    return undefined;
  // In a sampled column a value of another type compares as UNKNOWN too, so asking for NULLs would not do.
  const isUnknown = predicate('is_null', [equals(item, cast(literal(0, types.integer), item.type))]);
  return {
    joined: join('anti', input, plan, [equals(value, item)]),
    checks: [
      ...(item.type.nullable ? [hasNoRows(filter(plan, [isUnknown]))] : []),
      ...(value.type.nullable ? [or([predicate('is_not_null', [value]), hasNoRows(plan)])] : []),
    ],
  };
}

/**
 * NOT IN is an anti join once its NULLs are asked about apart, and then only the matching keys have to travel.
 *
 *   Filter a.k NOT IN (b.k)         Filter NOT EXISTS (b WHERE b.k IS NULL), a.k IS NOT NULL OR NOT EXISTS (b)
 *     one.a                   =>      Join anti a.k = b.k
 */
export const notInToAntiJoin = defineRule({
  name: 'not-in-to-anti-join',
  on: ['filter'],
  apply(node, context) {
    const { input, conjuncts } = node;
    if (!context.options.pushdown || orderOf(input)) return undefined;
    for (const conjunct of conjuncts) {
      const found = asJoin(input, conjunct, context);
      if (found && context.support.runnerOf(node) === undefined)
        return filter(found.joined, [...conjuncts.filter((other) => other !== conjunct), ...found.checks]);
    }
    return undefined;
  },
});
