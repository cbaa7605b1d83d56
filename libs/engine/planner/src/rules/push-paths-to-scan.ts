import { columnRef, type Expr, mapPlan, type Plan, type ProjectItem } from '@trivium/algebra';
import { argsOf, fingerprint, replaceParts } from '../analysis/expressions';
import { mapExpressions, reads } from '../analysis/plans';
import { extend } from '../analysis/projections';
import type { PlanningContext } from '../context';
import { defineRule } from '../rewrite/rule';
import { nodeRefusal } from '../search/support';

function isPath(expr: Expr): boolean {
  const [owner, step] = argsOf(expr, 'field') ?? argsOf(expr, 'field_any_case') ?? argsOf(expr, 'item') ?? [];
  return owner !== undefined && step?.kind === 'literal' && (owner.kind === 'column' || isPath(owner));
}

/** Computes the item in the largest part of the plan that a source runs. A path of NULL is NULL, so outer joins allow it. */
function computeAtSource(plan: Plan, item: ProjectItem, context: PlanningContext): Plan | undefined {
  if (!reads(item.expr, plan)) return undefined;
  const source = context.support.runnerOf(plan);
  if (source !== undefined) {
    const extended =
      plan.kind === 'project' && reads(item.expr, plan.input)
        ? { ...plan, items: [...plan.items, item] }
        : extend(plan, [item]);
    return nodeRefusal(context.support.capabilitiesOf(source), extended) ? undefined : extended;
  }
  if (plan.kind !== 'join' && plan.kind !== 'sort' && plan.kind !== 'limit') return undefined;
  let isComputed = false;
  const rebuilt = mapPlan(plan, (input) => {
    const extended = computeAtSource(input, item, context);
    isComputed ||= extended !== undefined;
    return extended ?? input;
  });
  return isComputed ? rebuilt : undefined;
}

/**
 * Sends the one field that the gateway needs instead of the document around it.
 *
 *   Project initcap(c.address.city)         Project initcap(city)
 *     Scan c                          =>      Project city = c.address.city
 *                                               Scan c
 */
export const pushPathsToScan = defineRule({
  name: 'push-paths-to-scan',
  on: ['project', 'aggregate', 'sort', 'window'],
  apply(node, context) {
    let input = node.input;
    const computed = new Map<string, Expr>();
    const fetch = (part: Expr): Expr | undefined => {
      if (!isPath(part)) return undefined;
      const known = computed.get(fingerprint(part));
      if (known || context.support.runnerOf(node) !== undefined) return known;
      const column = context.columns.create('path', part.type);
      const extended = computeAtSource(input, { column, expr: part }, context);
      if (!extended) return undefined;
      input = extended;
      computed.set(fingerprint(part), columnRef(column));
      return columnRef(column);
    };
    const replaced = mapExpressions(node, (expr) => replaceParts(expr, fetch));
    return replaced === node ? undefined : mapPlan(replaced, () => input);
  },
});
