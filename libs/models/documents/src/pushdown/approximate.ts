import type { Value } from '@trivium/values';
import type { Condition } from '../match/condition';

/** A filter in a store's own terms. Every match passes `maybe`, and whatever passes `surely` is a match. */
export interface Approximation<T> {
  readonly maybe: T | boolean;
  /** The very same object as `maybe` where the translation is exact. */
  readonly surely: T | boolean;
}

/** A store's conditions. They must be true or false, never unknown. */
export interface Logic<T> {
  and(parts: readonly T[]): T;
  or(parts: readonly T[]): T;
  not(part: T): T;
  /** Undefined where the store can say nothing. */
  leaf(condition: Extract<Condition, { kind: 'field' | 'element' }>): Approximation<T> | undefined;
  /** The truth of an `$expr`, exactly. */
  expression?(expression: Value): T | boolean | undefined;
}

const UNKNOWN = { maybe: true, surely: false };

export const exactly = <T>(condition: T | boolean): Approximation<T> => ({ maybe: condition, surely: condition });

export const isExact = <T>({ maybe, surely }: Approximation<T>): boolean => maybe === surely;

/** Joins conditions, some of which may be known already. */
export function connect<T>(
  logic: Pick<Logic<T>, 'and' | 'or'>,
  kind: 'and' | 'or',
  parts: readonly (T | boolean)[],
): T | boolean {
  // TRUE absorbs OR, and FALSE absorbs AND.
  const absorbing = kind === 'or';
  if (parts.includes(absorbing)) return absorbing;
  const open = parts.filter((part): part is T => typeof part !== 'boolean');
  return open.length > 1 ? logic[kind](open) : (open[0] ?? kind === 'and');
}

export function approximate<T>(condition: Condition, logic: Logic<T>): Approximation<T> {
  switch (condition.kind) {
    case 'and':
    case 'or': {
      const parts = condition.conditions.map((each) => approximate(each, logic));
      const side = (name: keyof Approximation<T>): T | boolean =>
        connect(
          logic,
          condition.kind,
          parts.map((part) => part[name]),
        );
      return parts.every(isExact) ? exactly(side('maybe')) : { maybe: side('maybe'), surely: side('surely') };
    }
    case 'not': {
      const inner = approximate(condition.condition, logic);
      const negate = (part: T | boolean): T | boolean => (typeof part === 'boolean' ? !part : logic.not(part));
      return isExact(inner)
        ? exactly(negate(inner.maybe))
        : { maybe: negate(inner.surely), surely: negate(inner.maybe) };
    }
    case 'document': {
      const test = condition.operator === '$expr' ? logic.expression?.(condition.operand) : undefined;
      return test === undefined ? UNKNOWN : exactly(test);
    }
    default:
      return logic.leaf(condition) ?? UNKNOWN;
  }
}
