import type { Document, TimestampValue, Value } from '@trivium/values';
import { compileExpression } from './expressions/compile';
import { checkVariableName, Scope } from './expressions/scope';
import type { Documents, Run } from './run';
import { BY_CODE_POINT, type Collation, collationOf } from './values/collation';
import { asDocument, optional } from './values/expect';
import type { Maybe } from './values/types';

/** What is fixed for the whole of one command. */
export interface Environment {
  readonly collation: Collation;
  /** `NOW`, and the variables of `let`. */
  readonly constants: ReadonlyMap<string, Maybe>;
  /** Runs a pipeline, with these variables, on a collection named by a string or `{db, coll}`, or on none for null. */
  readonly readForeign?: (from: Value, pipeline: readonly Document[], variables: Document, run: Run) => Documents;
}

/** No collation and no variables. */
export const PLAIN_ENVIRONMENT: Environment = { collation: BY_CODE_POINT, constants: new Map() };

export function withConstants(environment: Environment, constants: Iterable<readonly [string, Maybe]>): Environment {
  return { ...environment, constants: new Map([...environment.constants, ...constants]) };
}

/** Compiles the variables of a `let`, to be evaluated for a document. */
export function compileLet(variables: Maybe, environment: Environment): (root: Document) => [string, Maybe][] {
  const compiled = Array.from(optional(variables, asDocument) ?? [], ([name, expression]) => ({
    name: checkVariableName(name),
    evaluate: compileExpression(expression, environment),
  }));
  return (root) => compiled.map(({ name, evaluate }) => [name, evaluate(Scope.of(root))]);
}

/** From a command's `collation` and `let`. */
export function environmentOf(command: Document, now: TimestampValue): Environment {
  const base = { collation: collationOf(command.get('collation')), constants: new Map([['NOW', now]]) };
  return withConstants(base, compileLet(command.get('let'), base)(new Map()));
}
