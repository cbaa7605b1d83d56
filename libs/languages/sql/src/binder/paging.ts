import { call, type Expr, limit, type Plan } from '@trivium/algebra';
import { TriviumError } from '@trivium/errors';
import { formatType, isInteger, types } from '@trivium/values';
import type { Expression } from '../syntax/expression';
import type { Query } from '../syntax/query';
import { bindExpression } from './nested';
import { leading } from './ranking';
import { NO_NAMES, type Scope } from './scope';
import { converted } from './typing';

/** A number of rows, which depends on no column. */
export function bindCount(scope: Scope, node: Expression, clause: string): Expr {
  const { span } = node;
  const value = bindExpression(
    { ...scope, ...NO_NAMES, parent: undefined, allows: undefined, alias: undefined, clause },
    node,
  );
  if (!isInteger(value.type) && value.type.kind !== 'null' && value.kind !== 'parameter') {
    throw new TriviumError(
      'TYPE_MISMATCH',
      `The number of rows in ${clause} must be an integer, not ${formatType(value.type)}.`,
      { span },
    );
  }
  if (value.kind === 'literal' && Number(value.value) < 0) {
    throw new TriviumError('INVALID_ARGUMENT', `The number of rows in ${clause} must not be negative.`, { span });
  }
  return converted(scope.binding, value, types.bigint, span);
}

export function paged(scope: Scope, input: Plan, query: Query): Plan {
  const count = (node: Expression | undefined, clause: string): Expr | undefined =>
    node && !(node.kind === 'literal' && node.form === 'null') ? bindCount(scope, node, clause) : undefined;
  const most = count(query.limit, 'LIMIT');
  const offset = count(query.offset, 'OFFSET');
  if (!query.withTies || !most) return limit(input, most, offset);
  if (input.kind !== 'sort')
    throw new TriviumError('INVALID_STATEMENT', 'WITH TIES needs an ORDER BY.', { span: query.limit?.span });
  const window = { operator: 'rank', partitionBy: [], orderBy: input.keys };
  const kept = leading(scope.binding, input.input, window, offset ? call('+', [most, offset]) : most);
  return limit({ ...input, input: kept }, undefined, offset);
}
