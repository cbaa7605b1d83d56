import {
  type AggregateCall,
  type Column,
  columnRef,
  type Expr,
  literal,
  mapOperands,
  mapPlan,
  outputColumns,
  passThrough,
  type Plan,
  project,
  type ProjectItem,
} from '@trivium/algebra';
import { notSupported, type Span, TriviumError } from '@trivium/errors';
import { withNullable } from '@trivium/values';
import type { Expression } from '../syntax/expression';
import type { Grouping } from '../syntax/query';
import { sameExpr } from './same-expr';
import type { Gathered, Scope } from './scope';

const MOST_GROUPING_SETS = 4096;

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
  if (new Set(sets.map(String)).size < sets.length) throw notSupported('Repeating a grouping set', { span });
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

export function aggregate(scope: Scope, gathered: Gathered, input: Plan, groups: Groups): Aggregation {
  const hasSets = groups.sets.length > 1;
  const exprs = hasSets ? groups.keys : [...groups.keys, ...dependentColumns(scope, gathered, groups.keys)];
  const inputs = outputColumns(input);
  const computed: ProjectItem[] = [];
  const keys = exprs.map((expr): Column => {
    const own = expr.kind === 'column' ? inputs.find(({ id }) => id === expr.id) : undefined;
    const column = own ?? scope.binding.column('key', expr.type, [expr]);
    if (!own) computed.push({ column, expr });
    return hasSets ? { ...column, type: withNullable(column.type, true) } : column;
  });
  const keyFor = (expr: Expr): Column | undefined => keys[exprs.findIndex((key) => sameExpr(key, expr))];

  const calls: AggregateCall[] = [];
  const constants = new Map<number, Expr>();
  for (const call of gathered.aggregates) {
    const args =
      call.operator === 'grouping'
        ? call.args.map((arg) => groupingArgument(keyFor(arg), gathered.spans.get(call.column.id)))
        : call.args;
    if (call.operator === 'grouping' && !hasSets) constants.set(call.column.id, literal(0n, call.column.type));
    else calls.push({ ...call, args });
  }

  const liftPlan = (plan: Plan): Plan => mapPlan(plan, liftPlan, lift);
  function lift(expr: Expr): Expr {
    if (expr.kind === 'literal') return expr;
    const key = keyFor(expr);
    if (key) return columnRef(key);
    if (expr.kind !== 'column') {
      const lifted = mapOperands(expr, lift, liftPlan);
      return hasSets && expr.kind === 'call' ? { ...lifted, type: withNullable(expr.type, true) } : lifted;
    }
    if (gathered.own.has(expr.id)) throw ungrouped(gathered, expr.id);
    return constants.get(expr.id) ?? expr;
  }

  const groupingSets = hasSets
    ? groups.sets.map((set) => set.flatMap((position) => keys[position]?.id ?? []))
    : undefined;
  const keyed = project(input, [...inputs.map(passThrough), ...computed]);
  return { plan: { kind: 'aggregate', input: keyed, keys, calls, ...(groupingSets && { groupingSets }) }, lift };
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
