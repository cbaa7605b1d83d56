import {
  type Aggregate,
  type AggregateCall,
  call,
  type Column,
  columnRef,
  type Expr,
  join,
  literal,
  mapOperands,
  mapPlan,
  outputColumns,
  passThrough,
  type Plan,
  project,
} from '@trivium/algebra';
import { type Span, TriviumError } from '@trivium/errors';
import { types, withNullable } from '@trivium/values';
import type { Expression } from '../syntax/expression';
import type { Grouping } from '../syntax/query';
import { sameExpr } from './same-expr';
import type { Gathered, Scope } from './scope';

const MOST_GROUPING_SETS = 4096;
const ZERO = literal(0n, types.bigint);

export interface Groups {
  readonly keys: readonly Expr[];
  /** Each as positions in `keys`. */
  readonly sets: readonly (readonly number[])[];
}

type Sets = readonly (readonly number[])[];

function product(factors: readonly Sets[], span: Span): Sets {
  return factors.reduce<Sets>(
    (sets, factor) => {
      if (sets.length * factor.length > MOST_GROUPING_SETS) {
        throw new TriviumError('LIMIT_EXCEEDED', `A query may have at most ${MOST_GROUPING_SETS} grouping sets.`, {
          span,
        });
      }
      return sets.flatMap((set) => factor.map((other) => [...set, ...other]));
    },
    [[]],
  );
}

/** Expands ROLLUP, CUBE and GROUPING SETS. */
export function bindGroups(items: readonly Grouping[], bindKey: (node: Expression) => Expr, span: Span): Groups {
  const keys: Expr[] = [];
  const positionsOf = (node: Expression): number[] => {
    if (node.kind === 'row') return node.items.flatMap(positionsOf);
    const key = bindKey(node);
    const known = keys.findIndex((other) => sameExpr(other, key));
    return [known >= 0 ? known : keys.push(key) - 1];
  };
  const setsOf = (item: Grouping): Sets => {
    if (item.kind !== 'grouping') return [positionsOf(item)];
    const parts = item.items.flatMap(setsOf);
    if (item.form === 'GROUPING SETS') return parts;
    if (item.form === 'CUBE')
      return product(
        parts.map((part) => [part, []]),
        item.span,
      );
    return [...parts.map((_, dropped) => parts.slice(0, parts.length - dropped).flat()), []];
  };
  const sets = product(items.map(setsOf), span).map((set) => [...new Set(set)].sort((a, b) => a - b));

  return { keys, sets };
}

/** The columns of the tables whose primary key is grouped: each has one value in a group. */
function dependentColumns({ relations }: Scope, { mentions }: Gathered, keys: readonly Expr[]): Expr[] {
  const isKey = (expr: Expr | undefined): boolean => keys.some((key) => sameExpr(key, expr));
  return relations.flatMap(({ entity, columns }) => {
    const primaryKey = entity?.primaryKey?.map(
      (name) => columns[entity.fields.findIndex((field) => field.name === name)]?.expr,
    );
    if (!primaryKey?.length || !primaryKey.every(isKey)) return [];
    return columns
      .map(({ expr }) => expr)
      .filter((expr) => expr.kind === 'column' && mentions.has(expr.id) && !isKey(expr));
  });
}

export interface Aggregation {
  readonly plan: Plan;
  /** Restates an expression over the groups. */
  readonly lift: (expr: Expr) => Expr;
}

/** The input with a column for each key. */
function withKeys({ binding }: Scope, input: Plan, exprs: readonly Expr[]): { plan: Plan; keys: Column[] } {
  const inputs = outputColumns(input);
  const items = inputs.map(passThrough);
  const keys = exprs.map((expr): Column => {
    const own = expr.kind === 'column' ? inputs.find(({ id }) => id === expr.id) : undefined;
    const column = own ?? binding.column('key', expr.type, [expr]);
    if (!own) items.push({ column, expr });
    return column;
  });
  return { plan: project(input, items), keys };
}

export function aggregate(scope: Scope, gathered: Gathered, input: Plan, groups: Groups): Aggregation {
  const sets = [...new Map(groups.sets.map((set) => [String(set), set])).values()];
  const hasSets = sets.length > 1;
  const exprs = hasSets ? groups.keys : [...groups.keys, ...dependentColumns(scope, gathered, groups.keys)];
  const keyed = withKeys(scope, input, exprs);
  const keys = keyed.keys.map((key) => (hasSets ? { ...key, type: withNullable(key.type, true) } : key));
  const keyFor = (expr: Expr): Column | undefined => keys[exprs.findIndex((key) => sameExpr(key, expr))];

  const calls = gathered.aggregates.map((each) =>
    each.operator === 'grouping'
      ? { ...each, args: each.args.map((arg) => groupingArgument(keyFor(arg), gathered.spans.get(each.column.id))) }
      : each,
  );
  const isComputed = ({ operator }: AggregateCall): boolean =>
    operator !== 'group_id' && (operator !== 'grouping' || hasSets);
  const groupingSets = hasSets ? sets.map((set) => set.flatMap((position) => keys[position]?.id ?? [])) : undefined;
  const grouped: Aggregate = {
    kind: 'aggregate',
    input: keyed.plan,
    keys,
    calls: calls.filter(isComputed),
    ...(groupingSets && { groupingSets }),
  };
  const { plan, groupId } =
    sets.length < groups.sets.length ? repeatSets(scope, grouped, groups.sets) : { plan: grouped, groupId: ZERO };

  const liftPlan = (inner: Plan): Plan => mapPlan(inner, liftPlan, lift);
  function lift(expr: Expr): Expr {
    if (expr.kind === 'literal') return expr;
    const key = keyFor(expr);
    if (key) return columnRef(key);
    if (expr.kind !== 'column') {
      const lifted = mapOperands(expr, lift, liftPlan);
      return hasSets && expr.kind === 'call' ? { ...lifted, type: withNullable(expr.type, true) } : lifted;
    }
    if (gathered.own.has(expr.id)) throw ungrouped(gathered, expr.id);
    const found = calls.find(({ column }) => column.id === expr.id);
    return !found || isComputed(found) ? expr : found.operator === 'group_id' ? groupId : ZERO;
  }
  return { plan, lift };
}

/** The algebra has each grouping set once. Its rows are repeated by a join to a list of the sets as written. */
function repeatSets({ binding }: Scope, grouped: Aggregate, sets: Sets): { plan: Plan; groupId: Expr } {
  const newColumn = (name: string): Column => binding.column(name, ZERO.type);
  const [set, copy, actual] = [newColumn('set'), newColumn('group_id'), newColumn('grouping')];
  const masks = sets.map((each) =>
    grouped.keys.reduce((mask, _, position) => mask * 2n + BigInt(!each.includes(position)), 0n),
  );
  const rows = masks.map((mask, index) =>
    [mask, BigInt(masks.slice(0, index).filter((other) => other === mask).length)].map((value) =>
      literal(value, ZERO.type),
    ),
  );
  const copies: Plan = { kind: 'values', columns: [set, copy], rows };
  const calls = [...grouped.calls, { column: actual, operator: 'grouping', args: grouped.keys.map(columnRef) }];
  const plan = grouped.groupingSets
    ? join('inner', { ...grouped, calls }, copies, [call('=', [columnRef(actual), columnRef(set)])])
    : join('inner', grouped, copies, []);
  return { plan, groupId: columnRef(copy) };
}

function groupingArgument(key: Column | undefined, span: Span | undefined): Expr {
  if (key) return columnRef(key);
  throw new TriviumError('GROUPING_ERROR', 'The arguments of GROUPING must be in GROUP BY.', { span });
}

function ungrouped({ mentions }: Gathered, id: number): TriviumError {
  const { name = '', span } = mentions.get(id) ?? {};
  return new TriviumError('GROUPING_ERROR', `The column "${name}" must be in GROUP BY or inside an aggregate.`, {
    span,
  });
}
