import { type Call, cast, type Expr, filter, isWidening, type Plan } from '@trivium/algebra';
import {
  isComparison,
  isConstant,
  isPure,
  fingerprint,
  predicate,
  sidesOfEquality,
  withoutWidening,
} from '../analysis/expressions';
import { factsOf } from '../analysis/facts';
import { isLateral, reads, readsOnly } from '../analysis/plans';
import { defineRule } from '../rewrite/rule';

/** Only a comparison with constants is sure to treat equal values alike. */
function isBound(fact: Expr): fact is Call {
  if (fact.kind !== 'call' || !isPure(fact)) return false;
  if (!isComparison(fact.operator) && fact.operator !== 'in' && fact.operator !== 'in_array') return false;
  return fact.args.slice(1).every(isConstant);
}

/** The same bound on `other`, which equals `operand`: the bound's subject, or a widening of it. */
function carry({ operator, args: [subject, ...constants] }: Call, operand: Expr, other: Expr): Call | undefined {
  if (!subject || fingerprint(subject) === fingerprint(operand)) return predicate(operator, [other, ...constants]);
  // A decimal constant may have more digits than either side, and a cast would round it.
  if (operator === 'in_array' || !constants.every(({ type }) => isWidening(type, operand.type))) return undefined;
  return predicate(operator, [other, ...constants.map((constant) => cast(constant, operand.type))]);
}

/** Every bound that follows from the facts through their equalities, and is not one of them already. */
function consequences(facts: readonly Expr[]): Call[] {
  const pending = facts.filter(isBound);
  if (pending.length === 0) return [];
  const equalTo = new Map<string, (readonly [Expr, Expr])[]>();
  for (const [left, right] of facts.filter(isPure).map((fact) => sidesOfEquality(fact) ?? [])) {
    if (!left || !right || isConstant(left) || isConstant(right)) continue;
    for (const pair of [[left, right] as const, [right, left] as const]) {
      for (const key of new Set([fingerprint(pair[0]), fingerprint(withoutWidening(pair[0]))]))
        equalTo.set(key, [...(equalTo.get(key) ?? []), pair]);
    }
  }
  const known = new Set(pending.map(fingerprint));
  const found: Call[] = [];
  for (const bound of pending) {
    for (const [operand, other] of equalTo.get(fingerprint(bound.args[0] ?? bound)) ?? []) {
      const derived = carry(bound, operand, other);
      if (!derived || known.has(fingerprint(derived))) continue;
      known.add(fingerprint(derived));
      pending.push(derived);
      found.push(derived);
    }
  }
  return found;
}

/**
 * A bound on one join key holds for the other, which lets each source filter without waiting for the other's keys.
 *
 *   a.id = 7 AND a.id = b.owner   adds   b.owner = 7
 */
export const inferPredicates = defineRule({
  name: 'infer-predicates',
  on: ['join'],
  apply(join) {
    if (join.type === 'full' || isLateral(join)) return undefined;
    const derived = consequences([...factsOf(join.left), ...factsOf(join.right), ...join.conjuncts]);
    const narrow = (side: Plan): Plan =>
      filter(
        side,
        derived.filter((bound) => reads(bound, side) && readsOnly(bound, side)),
      );
    const left = join.type === 'inner' || join.type === 'semi' ? narrow(join.left) : join.left;
    const right = narrow(join.right);
    return left === join.left && right === join.right ? undefined : { ...join, left, right };
  },
});
