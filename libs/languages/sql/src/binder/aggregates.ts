import {
  type AggregateCall,
  type Build,
  call,
  columnRef,
  columnsUsedBy,
  composeAggregate,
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
import { aggregateIn } from './meanings';
import { bindAll, bindCondition } from './nested';
import { withJsonClauses } from './json-clauses';
import { sameExpr, sameExprs, sameOrder } from './same-expr';
import { outwards, type Scope } from './scope';
import { bindSortKeys } from './sort-keys';
import { checked } from './typing';
import { bindWindow } from './windows';

type CallBody = Omit<AggregateCall, 'column'> & ResolvedCall;

/** Gives one aggregate or window function its column. */
type Place = (body: CallBody) => Expr;

/** The aggregates that PostgreSQL feeds in order when they are DISTINCT. */
const collecting = new Set(['array_agg', 'string_agg', 'json_agg']);

/** What a call means, which may take several aggregates over the same rows. */
function bindOverRows(
  scope: Scope,
  node: Call,
  operator: string,
  resolve: typeof resolveAggregate,
  place: Place,
): Expr {
  const { binding } = scope;
  const { args, order } = bindArguments(scope, node, operator);
  const filter = node.filter && bindCondition({ ...scope, clause: 'FILTER' }, node.filter);
  const aggregate: Build = (name, ...operands) => {
    const composed = composeAggregate(name, operands, aggregate, node.span);
    if (composed) return composed;
    const resolved = checked(
      binding,
      operands,
      (each) => resolve(name, each, node.span),
      (result, each) => ({ ...result, args: result.args.map(each) }),
    );
    const own =
      binding.isPostgres && node.distinct && collecting.has(name)
        ? resolved.args.slice(0, 1).map(ascending)
        : undefined;
    // Under DISTINCT, an engine orders only by the very argument, which may have been cast.
    const keys =
      order?.map((key) =>
        node.distinct && sameExpr(key.expr, args[0]) && key.expr.type.kind === 'text'
          ? { ...key, expr: resolved.args[0] ?? key.expr }
          : key,
      ) ?? own;
    return place({
      ...resolved,
      ...(node.distinct && { distinct: true }),
      ...(filter && { filter }),
      ...(keys && { order: keys }),
    });
  };
  const [value, fractions] = args;
  if (operator.startsWith('percentile_') && value && fractions?.kind === 'call' && fractions.operator === 'array')
    return arrayUnlessNull(fractions.args.map((fraction) => aggregate(operator, value, fraction)));
  return aggregateIn(binding, operator, args, aggregate);
}

/** A group without values has no percentiles, rather than an array of NULLs. */
const arrayUnlessNull = (items: readonly Expr[]): Expr =>
  call('case', [call('is_not_null', [call('coalesce', items)]), call('array', items)]);

const ascending = (expr: Expr): SortKey => ({ expr, descending: false, nullsFirst: false });

function bindArguments(scope: Scope, node: Call, operator: string): { args: readonly Expr[]; order?: SortKey[] } {
  const nodes = positionalArguments(node);
  const countsRows =
    operator === 'count' &&
    nodes.length === 1 &&
    nodes[0]?.kind === 'star' &&
    nodes[0].qualifier.length === 0 &&
    !node.distinct;
  if (operator === 'count' && nodes.length === 0)
    throw new TriviumError('SYNTAX_ERROR', 'COUNT needs an argument, or *.', { span: node.span });
  const args = withJsonClauses(scope, node, operator, countsRows ? [] : bindAll(scope, nodes));
  const order = node.orderBy && bindSortKeys(scope, node.orderBy);
  if (operator === 'count' && args.length > 1) return { args: [rowUnlessNull(args)], order };
  if (operator === 'mode' && args.length > 0) return { args, order: args.map(ascending) };
  const isOrderedSet = operator.startsWith('percentile_') || operator === 'mode';
  return { args: isOrderedSet ? percentileArguments(node, operator, args, order) : args, order };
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
  const place: Place = (body) => gatherAggregate(scope, node, body);
  return operator === 'group_id' ? place(groupId(node)) : bindOverRows(inside, node, operator, resolveAggregate, place);
}

function gatherAggregate(scope: Scope, node: Call, body: CallBody): Expr {
  const { operator } = body;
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
  const { gathered, binding } = scope;
  const { over } = node;
  if (!gathered || scope.allows !== 'windows' || !over || operator === 'grouping')
    throw notAllowed('window function', node, scope);
  const inside: Scope = { ...scope, clause: 'a window function', allows: 'aggregates' };
  return bindOverRows(inside, node, operator, resolveWindow, ({ type, ...parts }) => {
    const column = binding.column(parts.operator, type, parts.args);
    gathered.windows.push({ ...parts, ...bindWindow(inside, over), column });
    return columnRef(column);
  });
}
