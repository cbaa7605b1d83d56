import type { Call, Expr } from './expr';
import { caseMappings } from './operators/evaluate/text';
import { columnsUsedBy } from './traverse';

// A source whose own LOWER differs from ours can still run `lower(name) LIKE 'k%'`: as a pattern that takes, for each
// character, all those that LOWER turns into it. Here they are K, k and the Kelvin sign.

export type Folding = keyof typeof caseMappings;

export const isFolding = (expr: Expr): expr is Call & { readonly operator: Folding } =>
  expr.kind === 'call' && Object.hasOwn(caseMappings, expr.operator);

/** A LIKE's operands, with the first taken out of its LOWER or UPPER. Other calls keep theirs. */
export function withoutFolding({ operator, args }: Call): { args: readonly Expr[]; folding?: Folding } {
  const [subject, ...others] = args;
  if (operator !== 'like' || !subject || !isFolding(subject) || columnsUsedBy(subject).size === 0) return { args };
  return { args: [...subject.args, ...others], folding: subject.operator };
}

/** No character beyond the first two planes has a case. */
const CASED_BELOW = 0x2_0000;

const inverses = new Map<Folding, ReadonlyMap<string, readonly string[]>>();

function inverseOf(folding: Folding): ReadonlyMap<string, readonly string[]> {
  const inverse = new Map<string, string[]>();
  for (let point = 0; point < CASED_BELOW; point++) {
    const character = String.fromCodePoint(point);
    if (!/\p{Changes_When_Casemapped}/u.test(character)) continue;
    const folded = caseMappings[folding](character);
    if (folded !== character) inverse.set(folded, [...(inverse.get(folded) ?? []), character]);
  }
  inverses.set(folding, inverse);
  return inverse;
}

/** The characters that a folding turns into this one. There are none for a capital under LOWER. */
export function charactersGiving(character: string, folding: Folding | undefined): readonly string[] {
  if (!folding) return [character];
  const others = (inverses.get(folding) ?? inverseOf(folding)).get(character) ?? [];
  return caseMappings[folding](character) === character ? [character, ...others] : others;
}
