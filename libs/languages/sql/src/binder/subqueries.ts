import { call, cast, columnRef, type Comparison, type Expr, literal, resolveAggregate } from '@trivium/algebra';
import { notSupported, required, type Span } from '@trivium/errors';
import { notNull, types, withNullable } from '@trivium/values';
import type { Expression, Quantified, Subquery } from '../syntax/expression';
import { bindAll, bindExpression, bindOrderedQuery, bindQuery } from './nested';
import { expectWidth, projectTo, scalarSubquery } from './projection';
import type { Scope } from './scope';
import { unnest } from './table-functions';
import { apply, comparable } from './typing';

const opposites: Readonly<Record<Comparison, Comparison>> = {
  '=': '<>',
  '<>': '=',
  '<': '>=',
  '<=': '>',
  '>': '<=',
  '>=': '<',
};

export function bindSubquery(scope: Scope, { mode, query, span }: Subquery): Expr {
  if (mode === 'exists')
    return { kind: 'subquery', mode, plan: bindQuery(scope, query).plan, type: notNull(types.boolean) };
  if (mode === 'scalar') {
    const bound = bindQuery(scope, query);
    expectWidth(bound, 1, span);
    return scalarSubquery(bound.plan);
  }
  const ordered = bindOrderedQuery(scope, query);
  expectWidth(ordered, 1, span);
  const { type, ...aggregate } = resolveAggregate(
    'array_agg',
    ordered.columns.map(({ expr }) => expr),
    span,
  );
  const column = scope.binding.column('array', type, aggregate.args);
  const calls = [{ ...aggregate, column, order: ordered.keys.length > 0 ? ordered.keys : undefined }];
  return call('coalesce', [
    scalarSubquery({ kind: 'aggregate', input: ordered.plan, keys: [], calls }),
    literal([], type),
  ]);
}

/** ALL is the negation of the opposite SOME. */
export function bindQuantified(scope: Scope, node: Quantified): Expr {
  if (node.quantifier === 'SOME') return bindSome(scope, node, node.comparison);
  return call('not', [bindSome(scope, node, opposites[node.comparison])]);
}

function bindSome(scope: Scope, { operand, among, span }: Quantified, comparison: Comparison): Expr {
  const { binding } = scope;
  if (among.kind !== 'query') return someElement(scope, operand, comparison, among, span);
  const values = bindAll(scope, operand.kind === 'row' ? operand.items : [operand]);
  const query = bindQuery(scope, among);
  expectWidth(query, values.length, among.span);
  if (values.length > 1 && comparison !== '=')
    throw notSupported('Comparing a row with a query other than by IN', { span });
  const pairs = query.columns.map(({ expr }, index) =>
    comparable(binding, [required(values[index]), expr], 'The comparison', span),
  );
  const { plan } = projectTo(
    binding,
    query.plan,
    query.columns.map((column, index) => ({ ...column, expr: required(pairs[index]?.[1]) })),
  );
  const nullable = pairs.flat().some(({ type }) => type.nullable || type.kind === 'any');
  const operands = pairs.map(([value]) => required(value));
  return { kind: 'subquery', mode: 'some', comparison, operands, plan, type: withNullable(types.boolean, nullable) };
}

function someElement(scope: Scope, operand: Expression, comparison: Comparison, array: Expression, span: Span): Expr {
  const { binding } = scope;
  const [value, elements] = [bindExpression(scope, operand), bindExpression(scope, array)];
  if (comparison === '=') return apply(binding, 'in_array', [value, elements], span);
  const input = unnest(
    binding,
    elements.type.kind === 'null' ? cast(elements, types.array(value.type)) : elements,
    'element',
    span,
  );
  const [left, right] = comparable(binding, [value, columnRef(input.element)], 'The comparison', span);
  const { plan } = projectTo(binding, input, [{ name: 'element', storedName: 'element', expr: required(right) }]);
  const some: Expr = {
    kind: 'subquery',
    mode: 'some',
    comparison,
    operands: [required(left)],
    plan,
    type: types.boolean,
  };
  return call('case', [call('is_not_null', [input.array]), some]);
}
