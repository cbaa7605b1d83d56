import { type AggregateCall, type Expr, resolveAggregate } from '@trivium/algebra';
import { type AggregateRequest, lowerAccumulator } from '../accumulators';
import type { Lowerings, OperatorSite } from '../site';
import { type Matches, scalar, type Term, termAt } from '../term';
import { constantOf, listed } from './operands';

/** An accumulator over the documents that a `$lookup` finds, as a subquery for each of its aggregates. */
function overMatches(name: string, matches: Matches, site: OperatorSite): Term | undefined {
  const lowerOnce = (wanted: number, earlier: readonly Expr[]): { term?: Term; exprs: Expr[] } => {
    const inner = matches.open();
    const exprs: Expr[] = [];
    const aggregate = ({ operator, args, filter }: AggregateRequest): Expr => {
      const { type, ...resolved } = resolveAggregate(operator, args);
      const call: AggregateCall = { ...resolved, filter, column: inner.columns.create(operator, type) };
      const plan = { kind: 'aggregate', input: inner.plan, keys: [], calls: [call] } as const;
      const subquery: Expr = { kind: 'subquery', mode: 'scalar', plan, type };
      const expr = earlier[exprs.length] ?? (exprs.length === wanted ? site.stream.bind(subquery, operator) : subquery);
      exprs.push(expr);
      return expr;
    };
    return { term: lowerAccumulator(name, termAt(inner.root, matches.path), site.environment, { aggregate }), exprs };
  };
  // No two subqueries may share a column, so each comes from a lowering of its own.
  const bound: Expr[] = [];
  for (;;) {
    const { term, exprs } = lowerOnce(bound.length, bound);
    if (!term || exprs.length <= bound.length + 1) return term;
    bound.push(...exprs.slice(bound.length, bound.length + 1));
  }
}

const accumulating =
  (name: string): Lowerings[string] =>
  (operand, site) => {
    const [only, another] = listed(operand);
    const array = another === undefined ? site.lower(only) : undefined;
    return array?.kind === 'matches' ? overMatches(name, array, site) : undefined;
  };

/** The one document that a `$lookup` on a unique field finds. It is missing where there is none. */
function onlyMatch(array: Term | undefined, { stream }: OperatorSite): Term | undefined {
  return array?.kind === 'matches' && array.isAtMostOne
    ? termAt(stream.join(array, true)?.root, array.path)
    : undefined;
}

export const arrayLowerings: Lowerings = {
  $sum: accumulating('$sum'),
  $avg: accumulating('$avg'),
  $min: accumulating('$min'),
  $max: accumulating('$max'),
  $first: (operand, site) => onlyMatch(site.lower(listed(operand)[0]), site),
  $last: (operand, site) => onlyMatch(site.lower(listed(operand)[0]), site),

  $arrayElemAt(operand, site) {
    const [array, index] = listed(operand);
    return constantOf(index, site) === 0 ? onlyMatch(site.lower(array), site) : undefined;
  },

  $size(operand, site) {
    const array = site.lower(listed(operand)[0]);
    if (array?.kind === 'cell') return array.size && scalar(array.size, true);
    return array?.kind === 'matches' && array.path.length === 0 ? overMatches('$count', array, site) : undefined;
  },
};
