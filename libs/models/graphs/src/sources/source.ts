import type { PatternCondition, PatternOutput, PatternQuery, PatternTerm } from '@trivium/algebra';
import type { ExplainNode } from '@trivium/contracts';
import type { Listing } from '../query/query';
import type { CypherList, CypherValue } from '../values/value';

export type Pattern = PatternQuery<CypherValue>;
export type Condition = PatternCondition<CypherValue>;

/** A namespace as a graph. Each match is the list of the pattern's outputs. */
export interface GraphSource {
  /** It has one type of timestamp, which a datetime finds by its instant. */
  readonly keepsInstantsInUtc?: boolean;
  /** It leaves out the conditions that it cannot evaluate, so the caller checks them again. */
  match(pattern: Pattern): AsyncIterable<CypherList[]>;
  /** Exactly the pattern's rows, grouped and cut as it asks; or undefined, if that cannot be done at the source. */
  summarize?(pattern: Pattern): Promise<CypherList[] | undefined>;
  /** @param exact explains `summarize`, not `match` */
  explain(pattern: Pattern, exact: boolean): Promise<ExplainNode[] | undefined>;
  list(of: Listing): Promise<CypherList>;
}

export const hasId = (element: number, ids: readonly string[]): Condition => ({
  kind: 'compare',
  operator: 'IN',
  left: { kind: 'elementId', element },
  right: { kind: 'value', value: ids },
});

type Convert<From, To> = (value: From) => To;

function mapTerm<From, To>(term: PatternTerm<From>, convert: Convert<From, To>): PatternTerm<To> {
  if (term.kind === 'value') return { kind: 'value', value: convert(term.value) };
  return term.kind === 'arithmetic'
    ? { ...term, left: mapTerm(term.left, convert), right: mapTerm(term.right, convert) }
    : term;
}

/** The same condition with other constants. */
export function mapCondition<From, To>(
  condition: PatternCondition<From>,
  convert: Convert<From, To>,
): PatternCondition<To> {
  switch (condition.kind) {
    case 'compare':
      return { ...condition, left: mapTerm(condition.left, convert), right: mapTerm(condition.right, convert) };
    case 'isNull':
      return { kind: 'isNull', term: mapTerm(condition.term, convert) };
    case 'hasLabel':
      return condition;
    case 'not':
      return { kind: 'not', condition: mapCondition(condition.condition, convert) };
    case 'and':
    case 'or':
      return { kind: condition.kind, conditions: condition.conditions.map((each) => mapCondition(each, convert)) };
  }
}

function mapOutput<From, To>(output: PatternOutput<From>, convert: Convert<From, To>): PatternOutput<To> {
  if (output.kind === 'element') return output;
  return output.kind === 'aggregate'
    ? { ...output, term: output.term && mapTerm(output.term, convert) }
    : mapTerm(output, convert);
}

export const mapPattern = <From, To>(pattern: PatternQuery<From>, convert: Convert<From, To>): PatternQuery<To> => ({
  ...pattern,
  conditions: pattern.conditions.map((condition) => mapCondition(condition, convert)),
  outputs: pattern.outputs.map((output) => mapOutput(output, convert)),
});

/** All the results, or undefined if any of them is. */
export function allOf<T, U>(items: readonly T[], transform: (item: T) => U | undefined): U[] | undefined {
  const results = items.map(transform).filter((result) => result !== undefined);
  return results.length === items.length ? results : undefined;
}
