import type { Expr, Plan } from '@trivium/algebra';
import { isConstant, isDeterministic, replaceParts } from '../analysis/expressions';
import { homeOf, isClosed, mapExpressions, sourcesOf } from '../analysis/plans';
import type { PlanningContext } from '../context';
import { defineRule } from '../rewrite/rule';
import { exactnessOf, expressionRefusal } from '../search/support';

/** Whether the part has one value for the whole run, which the source of `input` cannot work out for itself. */
function isForeignConstant(part: Expr, input: Plan, { support }: PlanningContext): boolean {
  const source = homeOf(input);
  const isRefused = source === undefined || expressionRefusal(support.capabilitiesOf(source), part) !== undefined;
  if (part.kind !== 'subquery') return source !== undefined && isConstant(part) && isRefused;
  if (part.mode === 'some' || !isClosed(part.plan) || !isDeterministic(part)) return false;
  return isRefused || !support.runs(source, part.plan);
}

/**
 * A value that the gateway works out first can go to a source as a parameter, and take the whole conjunct with it.
 *
 *   Filter total > (SELECT max(x) FROM other.b)   =>   Filter total > $1
 */
export const deferConstants = defineRule({
  name: 'defer-constants',
  on: ['filter'],
  apply(node, context) {
    const { input } = node;
    const replace = (conjunct: Expr, by: (part: Expr) => Expr): Expr =>
      replaceParts(conjunct, (part) => (isForeignConstant(part, input, context) ? by(part) : undefined));
    const wouldTravel = (conjunct: Expr): boolean => {
      const trial = replace(conjunct, ({ type }) => ({ kind: 'parameter', index: 0, type }));
      const takes = (source: string): boolean =>
        exactnessOf(context.support.capabilitiesOf(source), trial, input) !== 'unsupported';
      return trial !== conjunct && [...sourcesOf(input)].some(takes);
    };
    const deferred = mapExpressions(node, (conjunct) =>
      wouldTravel(conjunct) ? replace(conjunct, (part) => context.defer(part)) : conjunct,
    );
    return deferred === node ? undefined : deferred;
  },
});
