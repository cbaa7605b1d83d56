import { type AggregateCall, call, type Expr, resolveAggregate } from '@trivium/algebra';
import { asDocument, asText, compileOnValues, type Maybe } from '@trivium/documents';
import { required } from '@trivium/errors';
import { documentOf, isDocument, isList, type Value } from '@trivium/values';
import { type AggregateRequest, lowerAccumulator } from '../accumulators';
import type { Lowerings, OperatorSite } from '../site';
import { Stream } from '../stream';
import { deferred, fieldsTerm, type Matches, scalar, type Term, termAt } from '../term';
import { truthOf } from './logic';
import { constantOf, integer, listed } from './operands';
import { partOfSplit } from './text';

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

const elementAt = (array: Maybe, index: Maybe, site: OperatorSite): Term | undefined =>
  partOfSplit(array, index, site) ?? (index === 0 ? onlyMatch(site.lower(array), site) : undefined);

/** @param apply changes the documents of a `$lookup` by what the option `body` is for each. False if it cannot. */
function forEachMatch(
  operand: Value,
  body: string,
  site: OperatorSite,
  apply: (inner: Stream, term: Term | undefined) => boolean,
): Matches | undefined {
  const options = asDocument(operand);
  const [array, name, { root }] = [site.lower(options.get('input')), asText(options.get('as') ?? 'this'), site.stream];
  if (array?.kind !== 'matches' || array.path.length > 0 || options.has('limit') || name === 'CURRENT')
    return undefined;
  const tryOpen = (): Stream | undefined => {
    const inner = array.open();
    // The body sees the outer document, but what it binds belongs to the inner rows.
    const stream = new Stream(inner.columns, inner.plan, root);
    const term = site.lower(options.get(body), { stream, variables: new Map([...site.variables, [name, inner.root]]) });
    inner.plan = stream.plan;
    return apply(inner, term) ? inner : undefined;
  };
  return tryOpen() && { ...array, open: () => required(tryOpen()) };
}

export const arrayLowerings: Lowerings = {
  $sum: accumulating('$sum'),
  $avg: accumulating('$avg'),
  $min: accumulating('$min'),
  $max: accumulating('$max'),
  $first: (operand, site) => elementAt(listed(operand)[0], 0, site),
  $last: (operand, site) => onlyMatch(site.lower(listed(operand)[0]), site),
  $arrayElemAt: (operand, site) => elementAt(listed(operand)[0], constantOf(listed(operand)[1], site), site),

  $size(operand, site) {
    const [given] = listed(operand);
    const [tested, otherwise, third] = isDocument(given) ? listed(given.get('$ifNull') ?? []) : [];
    const isEmptyForNull = isList(otherwise) && otherwise.length === 0 && third === undefined;
    const array = site.lower(isEmptyForNull ? tested : given);
    if (array?.kind === 'matches') return array.path.length === 0 ? overMatches('$count', array, site) : undefined;
    if (array?.kind !== 'cell' || array.expr.type.kind !== 'array') return undefined;
    if (array.size) return scalar(array.size, true);
    const size = call('cardinality', [array.expr]);
    if (!size.type.nullable) return scalar(size);
    if (isEmptyForNull) return scalar(call('coalesce', [size, integer(0)]));
    const refuse = compileOnValues(documentOf({ $size: '$$array' }), site.environment, ['array']);
    return deferred([{ ...scalar(size), missing: array.missing }], ([known]) => known ?? refuse(new Map(), [known]));
  },

  $filter: (operand, site) =>
    forEachMatch(operand, 'cond', site, (inner, condition) => {
      const test = truthOf(condition);
      if (test !== undefined) inner.filter(test);
      return test !== undefined;
    }),

  $map(operand, site) {
    const mapped = forEachMatch(operand, 'in', site, (inner, term) => {
      if (term?.kind === 'scalar') inner.root = fieldsTerm([['value', { ...term, missing: false }]]);
      return term?.kind === 'scalar';
    });
    return mapped && { ...mapped, path: ['value'] };
  },
};
