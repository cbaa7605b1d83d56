import { isPassThrough, type Join, type Plan, type Project } from '@trivium/algebra';
import { isNullWith, isPure } from '../analysis/expressions';
import { homeOf, idsOf, isLateral, onlyPassesColumns } from '../analysis/plans';
import { canInline, extend, inline } from '../analysis/projections';
import { defineRule } from '../rewrite/rule';

function pull(join: Join, side: 'left' | 'right', projection: Project): Plan | undefined {
  const bare = { ...join, [side]: projection.input };
  if (onlyPassesColumns(projection)) return bare;
  const computed = projection.items.filter((item) => !isPassThrough(item));
  // What one source computes before the join costs the gateway nothing, and often narrows the rows.
  const helps = computed.every(({ expr }) => expr.kind === 'column') || homeOf(projection) === undefined;
  const canMove =
    computed.every(({ expr }) => isPure(expr)) && join.conjuncts.every((each) => canInline(each, projection));
  if (!helps || !canMove || isLateral(join)) return undefined;
  // A constant from a side that found no match must come out as NULL.
  const isPadded = join.type === 'full' || (join.type === 'left' && side === 'right');
  if (isPadded && !computed.every(({ expr }) => isNullWith(expr, idsOf(projection.input)))) return undefined;
  if (isPadded && computed.some(({ expr }) => !expr.type.nullable)) return undefined;
  const joined = { ...bare, conjuncts: join.conjuncts.map((conjunct) => inline(conjunct, projection)) };
  const isHidden = side === 'right' && (join.type === 'semi' || join.type === 'anti');
  return isHidden ? joined : extend(joined, computed);
}

/**
 * Views and derived tables leave projections between joins, which would hide their tables from the join order.
 *
 *   Join x = c               Project x = a
 *     Project x = a    =>      Join a = c
 *       input                    input
 */
export const pullProjectionAboveJoin = defineRule({
  name: 'pull-projection-above-join',
  on: ['join'],
  apply: (join) =>
    (join.left.kind === 'project' ? pull(join, 'left', join.left) : undefined) ??
    (join.right.kind === 'project' ? pull(join, 'right', join.right) : undefined),
});
