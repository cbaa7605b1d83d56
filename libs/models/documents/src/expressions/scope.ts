import { TriviumError } from '@trivium/errors';
import type { Document } from '@trivium/values';
import { malformed } from '../errors';
import { heapSize, type Maybe } from '../values/types';

/** Evaluating one document never pauses, so this bounds how long it holds the event loop and what it can allocate. */
const MAX_STEPS = 10_000_000;
const BYTES_PER_STEP = 32;
const MAX_LENGTH = 2 ** 25;

/** The document under evaluation, and the variables that enclosing operators have bound. */
export class Scope {
  private constructor(
    readonly root: Document,
    private readonly budget: { steps: number },
    private readonly binding?: { readonly name: string; readonly value: Maybe; readonly outer: Scope },
  ) {}

  static of(root: Document): Scope {
    return new Scope(root, { steps: MAX_STEPS });
  }

  bind(name: string, value: Maybe): Scope {
    this.spend(1);
    return new Scope(this.root, this.budget, { name, value, outer: this });
  }

  variable(name: string): Maybe {
    return this.binding?.name === name ? this.binding.value : this.binding?.outer.variable(name);
  }

  /** Pays for a value that goes into another. It is not copied, so nothing else would stop a value from doubling for ever. */
  embed<T extends Maybe>(value: T): T {
    this.spend(heapSize(value) / BYTES_PER_STEP);
    return value;
  }

  /** Pays for an array or a string that an operator has made. */
  produce(length: number): void {
    this.spend(length > MAX_LENGTH ? Infinity : length / BYTES_PER_STEP);
  }

  spend(steps: number): void {
    if ((this.budget.steps -= steps) >= 0) return;
    throw new TriviumError('LIMIT_EXCEEDED', `An expression took over ${MAX_STEPS} steps for one document.`);
  }
}

export function checkVariableName(name: string): string {
  if (/^[a-z\P{ASCII}][\w\P{ASCII}]*$/u.test(name)) return name;
  throw malformed(`"${name}" is not a variable name: it must start with a small letter.`);
}
