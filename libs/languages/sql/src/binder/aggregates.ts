import {
  type AggregateCall,
  call,
  columnRef,
  columnsUsedBy,
  type Expr,
  resolveAggregate,
  type ResolvedCall,
  resolveWindow,
  type SortKey,
} from '@trivium/algebra';
import { TriviumError } from '@trivium/errors';
import { notNull, types } from '@trivium/values';
import { type Call, dotted } from '../syntax/expression';
import { positionalArguments } from './arguments';
import { bindAll, bindCondition } from './nested';
import { withJsonClauses } from './json-clauses';
import { sameExpr, sameExprs, sameOrder } from './same-expr';
import { outwards, type Scope } from './scope';
import { bindSortKeys } from './sort-keys';
import { checked } from './typing';
import { bindWindow } from './windows';

type CallBody = Omit<AggregateCall, 'column'> & ResolvedCall;

function bindBody(scope: Scope, node: Call, operator: string, resolve: typeof resolveAggregate): CallBody {
  const nodes = positionalArguments(node);
  const countsRows =
    operator === 'count' &&
    nodes.length === 1 &&
    nodes[0]?.kind === 'star' &&
    nodes[0].qualifier.length === 0 &&
    !node.distinct;
  if (operator === 'count' && nodes.length === 0)
    throw new TriviumError('SYNTAX_ERROR', 'COUNT needs an argument, or *.', { span: node.span });
  let args = withJsonClauses(scope, node, operator, countsRows ? [] : bindAll(scope, nodes));
  const order = node.orderBy && bindSortKeys(scope, node.orderBy);
  if (operator === 'count' && args.length > 1) args = [rowUnlessNull(args)];
  if (operator.startsWith('percentile_')) args = percentileArguments(node, operator, args, order);
  const resolved = checked(
    scope.binding,
    args,
    (operands) => resolve(operator, operands, node.span),
    (result, each) => ({ ...result, args: result.args.map(each) }),
  );
  const filter = node.filter && bindCondition({ ...scope, clause: 'FILTER' }, node.filter);
  return { ...resolved, ...(node.distinct && { distinct: true }), ...(filter && { filter }), ...(order && { order }) };
}

/** `COUNT(a, b)` counts the rows in which none is NULL. */
const rowUnlessNull = (args: readonly Expr[]): Expr =>
  call('case', [
    call(
      'and',
      args.map((arg) => call('is_not_null', [arg])),
    ),
    call('row', args),
  ]);

function percentileArguments(
  { span }: Call,
  operator: string,
  args: readonly Expr[],
  order: readonly SortKey[] = [],
): Expr[] {
  const [key, excess] = order;
  if (!key || excess)
    throw new TriviumError('INVALID_STATEMENT', `${operator.toUpperCase()} needs WITHIN GROUP (ORDER BY one value).`, {
      span,
    });

  return [key.expr, ...args];
}

const notAllowed = (what: string, { name, span }: Call, { clause }: Scope): TriviumError =>
  new TriviumError('GROUPING_ERROR', `The ${what} ${dotted(name).toUpperCase()} is not allowed in ${clause}.`, {
    span,
  });

/** An aggregate belongs to the innermost query whose columns it reads, which may enclose the one that it stands in. */
function ownerOf(scope: Scope, { args, filter, order = [] }: CallBody): Scope {
  const used = new Set<number>();
  for (const expr of [...args, ...(filter ? [filter] : []), ...order.map((key) => key.expr)]) columnsUsedBy(expr, used);
  const owns = (level: Scope): boolean =>
    level.relations.some(({ columns }) => columns.some(({ expr }) => expr.kind === 'column' && used.has(expr.id)));
  return [...outwards(scope)].find(owns) ?? scope;
}

/** Not an operator: `aggregate` turns it into a column. */
function groupId({ args, span }: Call): CallBody {
  if (args.length > 0) throw new TriviumError('INVALID_ARGUMENT', 'GROUP_ID takes no arguments.', { span });
  return { operator: 'group_id', args: [], type: notNull(types.bigint) };
}

export function bindAggregate(scope: Scope, node: Call, operator: string): Expr {
  const inside: Scope = { ...scope, clause: 'an aggregate', allows: undefined, alias: undefined };
  const body = operator === 'group_id' ? groupId(node) : bindBody(inside, node, operator, resolveAggregate);
  const owner = ownerOf(scope, body);
  if (!owner.gathered || !owner.allows) throw notAllowed('aggregate', node, owner);
  const { aggregates, spans } = owner.gathered;
  const { type, ...parts } = body;
  const twin = aggregates.find(
    (other) =>
      other.operator === parts.operator &&
      other.distinct === parts.distinct &&
      sameExprs(other.args, parts.args) &&
      sameExpr(other.filter, parts.filter) &&
      sameOrder(other.order, parts.order),
  );
  if (twin) return columnRef(twin.column);
  const column = scope.binding.column(operator, type, operator === 'count' ? [] : parts.args);
  aggregates.push({ ...parts, column });
  spans.set(column.id, node.span);
  return columnRef(column);
}

export function bindWindowCall(scope: Scope, node: Call, operator: string): Expr {
  if (!scope.gathered || scope.allows !== 'windows' || !node.over || operator === 'grouping')
    throw notAllowed('window function', node, scope);
  const inside: Scope = { ...scope, clause: 'a window function', allows: 'aggregates' };
  const { type, ...parts } = bindBody(inside, node, operator, resolveWindow);
  const column = scope.binding.column(operator, type, parts.args);
  scope.gathered.windows.push({ ...parts, ...bindWindow(inside, node.over), column });
  return columnRef(column);
}
