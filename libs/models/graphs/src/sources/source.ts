import type { ExplainNode } from '@trivium/contracts';
import type { Need } from '../query/needs';
import { constant, type Expression, invoke, type Listing, reference, type Variable } from '../query/query';
import type { CypherList } from '../values/value';

/** `start` and `end` are positions among the pattern's elements. */
export type PatternElement =
  /** It has all the labels. */
  | { readonly kind: 'node'; readonly labels: readonly string[] }
  /** It has one of the types, if any are listed. One that is not directed matches both ways, but a loop only once. */
  | {
      readonly kind: 'relationship';
      readonly types: readonly string[];
      readonly start: number;
      readonly end: number;
      readonly directed: boolean;
    };

/** The element at a position with the properties that are needed, or without a `need` just its id. */
export interface PatternOutput {
  readonly element: number;
  readonly need?: Need;
}

/** What the runtime asks of a graph: a connected pattern of fixed length, in which no relationship appears twice. */
export interface Pattern {
  readonly elements: readonly PatternElement[];
  /** Over constants and `elementAt`. */
  readonly conditions: readonly Expression[];
  readonly outputs: readonly PatternOutput[];
}

const positions: Variable[] = [];

export const variableAt = (position: number): Variable => (positions[position] ??= { slot: position, name: '' });

export const elementAt = (position: number): Expression => reference(variableAt(position));

/** A namespace as a graph. Each match is the list of the pattern's outputs. */
export interface GraphSource {
  /** It has one type of timestamp, which a datetime finds by its instant. */
  readonly keepsInstantsInUtc?: boolean;
  /** It leaves out the conditions that it cannot evaluate, so the caller checks them again. */
  match(pattern: Pattern): AsyncIterable<CypherList[]>;
  explain(pattern: Pattern): Promise<ExplainNode[]>;
  list(of: Listing): Promise<CypherList>;
}

export const isOneOf = (subject: Expression, values: CypherList): Expression => invoke('IN', subject, constant(values));

/** EXPLAIN has no ids, and shows the plan for some. */
export const hasId = (element: number, ids: readonly string[]): Expression =>
  isOneOf(invoke('elementid', elementAt(element)), ids.length > 0 ? ids : ['0', '1']);

/** All the results, or undefined if any of them is. */
export function allOf<T, U>(items: readonly T[], transform: (item: T) => U | undefined): U[] | undefined {
  const results = items.map(transform).filter((result) => result !== undefined);
  return results.length === items.length ? results : undefined;
}
