import { isList, type Value } from '@trivium/values';
import { blame, malformed } from '../errors';
import type { Collation } from '../values/collation';
import { asOptions } from '../values/expect';
import { isNullish, type Maybe } from '../values/types';
import type { Scope } from './scope';

export type Evaluate = (scope: Scope) => Maybe;

/** What an operator is given to compile its operand with. */
export interface Site {
  readonly name: string;
  readonly collation: Collation;
  /** @param variables names that the operator binds around the expression */
  compile(expression: Maybe, variables?: readonly string[]): Evaluate;
}

export type Operator = (operand: Value, site: Site) => Evaluate;
export type Operators = Readonly<Record<string, Operator>>;

/** The options that were written, with their values. */
export type Named = ReadonlyMap<string, Maybe>;

type Apply<Arguments> = (args: Arguments, collation: Collation, scope: Scope) => Maybe;

/** A count of arguments, or the least and the most. */
type Arity = number | readonly [number, number];

export const ANY_NUMBER: Arity = [0, Infinity];

export function compileArguments(operand: Value, arity: Arity, site: Site): Evaluate[] {
  const [least, most] = typeof arity === 'number' ? [arity, arity] : arity;
  const operands = isList(operand) ? operand : [operand];
  if (operands.length >= least && operands.length <= most) return operands.map((each) => site.compile(each));
  const expected = least === most ? least : most === Infinity ? `at least ${least}` : `${least} to ${most}`;
  throw malformed(`Expected ${expected} arguments, but found ${operands.length}.`);
}

function applying<Arguments>(site: Site, gather: (scope: Scope) => Arguments, apply: Apply<Arguments>): Evaluate {
  return (scope) => {
    const args = gather(scope);
    try {
      const result = apply(args, site.collation, scope);
      if (isList(result) || typeof result === 'string') scope.produce(result.length);
      return result;
    } catch (thrown) {
      throw blame(site.name, thrown);
    }
  };
}

/** `{$operator: [a, b]}` */
export const positional =
  (arity: Arity, apply: Apply<readonly Maybe[]>): Operator =>
  (operand, site) => {
    const args = compileArguments(operand, arity, site);
    return applying(site, (scope) => args.map((evaluate) => evaluate(scope)), apply);
  };

/** Null as soon as an argument is null or missing. */
export const strict = (arity: Arity, apply: Apply<readonly Maybe[]>): Operator =>
  positional(arity, (args, collation, scope) => (args.some(isNullish) ? null : apply(args, collation, scope)));

/** `{$operator: {a: 1, b: 2}}` */
export const named =
  (needed: readonly string[], allowed: readonly string[], apply: Apply<Named>): Operator =>
  (operand, site) => {
    const args = Array.from(asOptions(operand, needed, allowed), ([name, each]) => [name, site.compile(each)] as const);
    return applying(site, (scope) => new Map(args.map(([name, evaluate]) => [name, evaluate(scope)])), apply);
  };

export const strictNamed = (needed: readonly string[], allowed: readonly string[], apply: Apply<Named>): Operator =>
  named(needed, allowed, (args, collation, scope) =>
    [...args.values()].some(isNullish) ? null : apply(args, collation, scope),
  );
