import { conjunctsOf, type Expr, filter } from '@trivium/algebra';
import { uniqueBy } from '../analysis/collections';
import { argsOf, equals, isLiteral, fingerprint } from '../analysis/expressions';
import { defineRule } from '../rewrite/rule';

/** A condition drops UNKNOWN as it does FALSE, so IS TRUE adds nothing. */
const split = (condition: Expr): readonly Expr[] =>
  conjunctsOf(condition).flatMap((conjunct) => argsOf(conjunct, 'is_true')?.flatMap(split) ?? [conjunct]);

/** Every source finds a flag by `=`, which keeps the same rows as `flag >= TRUE`, or as `flag < TRUE` does for FALSE. */
function asEquality(conjunct: Expr): Expr {
  const [flag, bound] = argsOf(conjunct, '>=') ?? argsOf(conjunct, '<') ?? [];
  if (!flag || bound?.kind !== 'literal' || bound.value !== true) return conjunct;
  return equals(flag, { ...bound, value: argsOf(conjunct, '>=') !== undefined });
}

/**
 * Keeps conditions as flat lists without repeats, which other rules rely on to see all of them at once.
 *
 *   Filter a = 1, TRUE
 *     Filter (b = 2 AND a = 1)   =>   Filter b = 2, a = 1
 */
export const simplifyConditions = defineRule({
  name: 'simplify-conditions',
  on: ['filter', 'join'],
  apply(node) {
    if (node.kind === 'filter' && node.input.kind === 'filter') return filter(node.input, node.conjuncts);
    const needed = node.conjuncts
      .flatMap(split)
      .map(asEquality)
      .filter((conjunct) => !isLiteral(conjunct, true));
    const conjuncts = uniqueBy(needed, fingerprint);
    const isSame =
      conjuncts.length === node.conjuncts.length && conjuncts.every((each, index) => each === node.conjuncts[index]);
    if (isSame) return undefined;
    return node.kind === 'filter' ? filter(node.input, conjuncts) : { ...node, conjuncts };
  },
});
