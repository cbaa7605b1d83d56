import {
  call,
  cast,
  columnRef,
  type Comparison,
  type Expr,
  FALSE,
  literal,
  type Plan,
  resolveAggregate,
  TRUE,
} from '@trivium/algebra';
import { notSupported, required, type Span } from '@trivium/errors';
import { notNull, types, withNullable } from '@trivium/values';
import type { Expression, Quantified, Subquery } from '../syntax/expression';
import { bindAll, bindExpression, bindOrderedQuery, bindQuery } from './nested';
import { expectWidth, projectTo, scalarSubquery } from './projection';
import type { Scope } from './scope';
import { unnest } from './set-functions';
import { applySymbol } from './symbols';
import { apply, comparable, condition } from './typing';

const opposites: readonly (readonly [Comparison, Comparison])[] = [
  ['=', '<>'],
  ['<>', '='],
  ['<', '>='],
  ['<=', '>'],
  ['>', '<='],
  ['>=', '<'],
];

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
  const [comparison, opposite] = opposites.find(([symbol]) => symbol === node.operator) ?? [];
  if (!comparison || !opposite) return bindQuantifiedTest(scope, node);
  return node.quantifier === 'SOME'
    ? bindSome(scope, node, comparison)
    : call('not', [bindSome(scope, node, opposite)]);
}

/** `a LIKE SOME (b)` is `TRUE IN (SELECT a LIKE item FROM b)`, and ALL looks for a FALSE instead. */
function bindQuantifiedTest(scope: Scope, { operand, operator, quantifier, among, span }: Quantified): Expr {
  const { binding } = scope;
  const isSome = quantifier === 'SOME';
  const value = bindExpression(scope, operand);
  const test = (item: Expr): Expr => condition(binding, applySymbol(binding, operator, [value, item], span), span);
  if (among.kind === 'array' && among.items.length > 0)
    return call(isSome ? 'or' : 'and', bindAll(scope, among.items).map(test));
  const verdict = (input: Plan, item: Expr): Expr => {
    const { plan } = projectTo(binding, input, [{ name: 'test', storedName: 'test', expr: test(item) }]);
    const operands = [isSome ? TRUE : FALSE];
    const found: Expr = { kind: 'subquery', mode: 'some', comparison: '=', operands, plan, type: types.boolean };
    return isSome ? found : call('not', [found]);
  };
  if (among.kind === 'query') {
    const query = bindQuery(scope, among);
    expectWidth(query, 1, among.span);
    return verdict(query.plan, required(query.columns[0]).expr);
  }
  const items = unnest(binding, asArrayOf(value, bindExpression(scope, among)), 'item', span);
  return call('case', [call('is_not_null', [items.array]), verdict(items, columnRef(items.element))]);
}

/** A parameter or a quoted literal is an array of the value's type. */
const asArrayOf = (value: Expr, array: Expr): Expr =>
  array.type.kind === 'null' || (array.kind === 'literal' && array.type.kind === 'text')
    ? cast(array, types.array(value.type.kind === 'text' ? types.text : value.type))
    : array;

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
  const input = unnest(binding, asArrayOf(value, elements), 'element', span);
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
