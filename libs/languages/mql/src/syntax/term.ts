import { type Span, TriviumError } from '@trivium/errors';
import type { TimestampValue, Value } from '@trivium/values';

export interface Bindings {
  readonly parameters: readonly Value[];
  readonly now: TimestampValue;
}

/** A value that differs from run to run: it holds a parameter, `new Date()` or a new `ObjectId()`. */
export class Deferred {
  constructor(readonly evaluate: (bindings: Bindings) => Value) {}
}

export type Term = Value | Deferred;

export const isConstant = (term: Term): term is Value => !(term instanceof Deferred);

export const valueOf = (term: Term, bindings: Bindings): Value => (isConstant(term) ? term : term.evaluate(bindings));

/** Builds a value from its parts: at once if they are all known, and otherwise at each run. */
export function combine(parts: readonly Term[], build: (values: readonly Value[]) => Value): Term {
  if (parts.every(isConstant)) return build(parts);
  return new Deferred((bindings) => build(parts.map((part) => valueOf(part, bindings))));
}

/** Places an error of ours in the text. */
export function at<T>(span: Span, work: () => T): T {
  try {
    return work();
  } catch (thrown) {
    throw thrown instanceof TriviumError ? thrown.within({ span }) : thrown;
  }
}
