import { cast, type Expr } from '@trivium/algebra';
import { inZone } from '@trivium/values';
import type { Expression } from '../syntax/expression';
import type { Query, QueryBody } from '../syntax/query';
import { projectTo } from './projection';
import type { BoundQuery, OrderedQuery, Scope } from './scope';
import { condition } from './typing';

/**
 * Queries hold expressions, which hold queries. A part binds what is nested in it through these, which the binding
 * carries, so that the binder's files need not import each other in a circle.
 */
export interface Binders {
  expression(scope: Scope, node: Expression): Expr;
  query(scope: Scope, query: Query): OrderedQuery;
  body(scope: Scope, body: QueryBody): BoundQuery;
}

export function bindExpression(scope: Scope, node: Expression): Expr {
  const { binding } = scope;
  const expr = binding.descend(node.span, () => binding.binders.expression(scope, node));
  const type = inZone(expr.type, binding.zone);
  return type === expr.type ? expr : cast(expr, type);
}

export const bindAll = (scope: Scope, nodes: readonly Expression[]): Expr[] =>
  nodes.map((node) => bindExpression(scope, node));

export const bindCondition = (scope: Scope, node: Expression): Expr =>
  condition(scope.binding, bindExpression(scope, node), node.span);

export const bindOrderedQuery = (scope: Scope, query: Query): OrderedQuery => scope.binding.binders.query(scope, query);

export function bindQuery(scope: Scope, query: Query): BoundQuery {
  const { plan, columns, keys } = bindOrderedQuery(scope, query);
  return keys.length === 0 ? { plan, columns } : projectTo(scope.binding, plan, columns);
}

export const bindBody = (scope: Scope, body: QueryBody): BoundQuery => scope.binding.binders.body(scope, body);
