import {
  type Aggregate,
  type Column,
  type ColumnId,
  columnRef,
  columnsUsedBy,
  type Expr,
  type Limit,
  outputColumns,
  partsOf,
  type Plan,
  type Project,
  type Recursive,
  type SetOperation,
  type Sort,
  type Unnest,
  type Values,
  type Window,
} from '@trivium/algebra';
import { notSupported } from '@trivium/errors';
import type { Relation } from './dialect';
import { Expressions, isBareConstant, type QueryRenderer } from './expression';
import { bind, columnsIn, isPlain, readyFor, usedBindings } from './inlining';
import { joinSelect } from './join';
import {
  type Binding,
  bindingOf,
  columnName,
  columnsOf,
  type Context,
  fenced,
  fencedIfHeavy,
  named,
  type Select,
  selectFrom,
  selectSql,
  stages,
  unordered,
  wrap,
} from './select';
import { clause, list, nth, raw, type Sql, sql } from './sql';

/** A whole SELECT that gives the plan's columns in order. */
export const querySql: QueryRenderer = (plan, context, options) => {
  const select = selectOf(plan, context);
  return listing(plan, options?.ordered ? select : unordered(select), context);
};

function listing(plan: Plan, select: Select, context: Context, as = outputColumns(plan)): Sql {
  const items = outputColumns(plan).map(({ id }, index) => named(bindingOf(select, id).sql, nth(as, index).id));
  return selectSql(select, items, context);
}

export const expressionsOver = (select: Select, context: Context): Expressions =>
  new Expressions(context, select.columns, querySql);

const ONE_ROW = selectFrom(undefined, new Map());

export function selectOf(plan: Plan, context: Context): Select {
  const { dialect } = context;
  const shared = context.sharedAs?.(plan);
  if (shared) return derived(shared, outputColumns(plan), context);
  switch (plan.kind) {
    case 'scan':
      return leaf(plan.columns, dialect.scan?.(plan, context));
    case 'input':
      return leaf(plan.columns, dialect.input(plan, context));
    case 'tableFunction':
      return leaf(
        plan.columns,
        dialect.tableFunction?.(plan, plan.args.map(expressionsOver(ONE_ROW, context).render), context),
      );
    case 'transform':
      throw notSupported('A transform in SQL');
    case 'values':
      return values(plan, context);
    case 'unnest':
      return unnest(plan, ONE_ROW, context);
    case 'filter':
      return filter(plan.conjuncts, selectOf(plan.input, context), context);
    case 'project':
      return project(plan, selectOf(plan.input, context), context);
    case 'join':
      return joinSelect(plan, context, { selectOf, expressionsOver, unnest });
    case 'aggregate':
      return aggregate(plan, context);
    case 'window':
      return window(plan, context);
    case 'sort':
      return sort(plan, context);
    case 'limit':
      return limit(plan, context);
    case 'setOperation':
      return setOperation(plan, context);
    case 'shared':
      throw notSupported('A shared subplan inside another plan');
    case 'recursive':
      return recursive(plan, context);
    case 'workingTable':
      return derived(raw(`r${plan.of}`), plan.columns, context);
  }
}

export function leaf(columns: readonly Column[], relation: Relation | undefined): Select {
  if (!relation) throw notSupported('Reading this table here');
  const bindings = columns.map(({ id }, index): [number, Binding] => [
    id,
    { sql: nth(relation.columns, index), weight: 0, stored: relation.stored?.[index], isCostly: relation.isCostly },
  ]);
  return { ...selectFrom(relation.from, new Map(bindings)), locks: relation.lock && [relation.lock] };
}

/** Names a FROM item's columns by position. */
function derived(item: Sql, columns: readonly Column[], context: Context): Select {
  const [alias, ids] = [context.alias(), columns.map(({ id }) => id)];
  const names = ids.length > 0 ? sql`(${list(ids.map(columnName))})` : raw('');
  return selectFrom(sql`${item} as ${alias}${names}`, columnsOf(alias, ids));
}

/** A query as a FROM item. Its columns already have their names. */
function subquery(query: Sql, columns: readonly Column[], context: Context): Select {
  const alias = context.alias();
  return selectFrom(
    sql`(${query}) as ${alias}`,
    columnsOf(
      alias,
      columns.map(({ id }) => id),
    ),
  );
}

function setOperation({ operation, all, inputs, columns }: SetOperation, context: Context): Select {
  const weights = columns.map(() => 0);
  const operands = inputs.map((input) => {
    const select = fencedIfHeavy(unordered(selectOf(input, context)), context);
    for (const [index, { id }] of outputColumns(input).entries())
      weights[index] = Math.max(nth(weights, index), bindingOf(select, id).hiddenWeight ?? 0);
    return sql`(${listing(input, select, context, columns)})`;
  });
  const select = subquery(list(operands, ` ${operation}${all ? ' all' : ''} `), columns, context);
  const bindings = columns.map(({ id }, index): [number, Binding] => [
    id,
    { ...bindingOf(select, id), hiddenWeight: weights[index] },
  ]);
  return { ...select, columns: new Map(bindings) };
}

function values({ columns, rows }: Values, context: Context): Select {
  if (rows.length <= 1) {
    const exprAt = ({ type }: Column, index: number): Expr =>
      rows[0]?.[index] ?? { kind: 'literal', value: null, type };
    const row = project(
      { items: columns.map((column, index) => ({ column, expr: exprAt(column, index) })) },
      ONE_ROW,
      context,
    );
    return rows.length === 0 ? { ...row, where: [raw('false')] } : row;
  }
  const { render } = expressionsOver(ONE_ROW, context);
  const tuples = rows.map((row) => (row.length > 0 ? sql`(${list(row.map(render))})` : raw('(1)')));
  const own = context.dialect.values?.(tuples, columns);
  return own ? subquery(own, columns, context) : derived(sql`(values ${list(tuples)})`, columns, context);
}

/** In the select list, unnest needs no lateral join and keeps the order of the elements. */
function unnest({ array, element, ordinality }: Unnest, input: Select, context: Context): Select {
  const select = readyFor(unordered(input), stages.from, [array], context);
  const series =
    select.from || select.columns.size > 0 || select.where.length > 0 || ordinality
      ? undefined
      : context.dialect.series?.(array, expressionsOver(select, context));
  if (series)
    return derived(
      sql`(select ${context.dialect.uniform(raw('item'), element.type)} from ${series} as series(item))`,
      [element],
      context,
    );
  const elements = context.dialect.elements?.(array, element.type, expressionsOver(select, context));
  if (!elements) throw notSupported('UNNEST at this source');
  const columns = new Map(select.columns).set(element.id, { sql: sql`unnest(${elements})`, weight: Infinity });
  if (ordinality) {
    const position = context.dialect.uniform(sql`generate_subscripts(${elements}, 1)`, ordinality.type);
    columns.set(ordinality.id, { sql: position, weight: Infinity });
  }
  return wrap({ ...select, columns }, context);
}

function filter(conjuncts: readonly Expr[], input: Select, context: Context): Select {
  if (conjuncts.length === 0) return input;
  const stage = context.dialect.groupsByColumnsOnly ? stages.from : stages.group;
  const select = readyFor(input, stage, conjuncts, context);
  const conditions = expressionsOver(select, context).conditions(conjuncts);
  return select.stage === stages.group
    ? { ...select, having: [...select.having, ...conditions] }
    : { ...select, where: [...select.where, ...conditions] };
}

function project({ items }: Pick<Project, 'items'>, input: Select, context: Context): Select {
  const computed = items.map((item) => item.expr).filter((expr) => expr.kind !== 'column');
  const passed = items.flatMap(({ expr }) => (expr.kind === 'column' ? usedBindings(input, expr) : []));
  const repeatsVolatile = new Set(passed).size < passed.length && passed.some(({ weight }) => weight === Infinity);
  // Above a limit, an expression must not see the rows that the limit drops.
  const stage = computed.length > 0 ? stages.window : stages.limit;
  const select = repeatsVolatile ? wrap(input, context) : readyFor(input, stage, computed, context);
  const { render } = expressionsOver(select, context);
  return {
    ...select,
    columns: new Map(items.map(({ column, expr }) => [column.id, bind(select, expr, render(expr))])),
  };
}

/** SQL gives an aggregate of only outer columns to the outer query, so those are first made columns of this one. */
function withOwnColumns(select: Select, exprs: readonly Expr[], context: Context): Select {
  const ids = exprs.flatMap((expr) => (usedBindings(select, expr).length === 0 ? [...columnsUsedBy(expr)] : []));
  const borrowed = [...context.outer].filter(([id]) => ids.includes(id));
  return borrowed.length === 0
    ? select
    : wrap({ ...select, columns: new Map([...select.columns, ...borrowed]) }, context);
}

const holdsCase = (expr: Expr): boolean =>
  expr.kind === 'call' && (expr.operator === 'case' || expr.args.some(holdsCase));

/** The rows are fenced off where the aggregate, with the projection and filter under it, would work a costly column out twice. */
function inputOfAggregate(plan: Aggregate, context: Context): Select {
  const { input, keys, calls } = plan;
  const projection = input.kind === 'project' && !context.sharedAs?.(input) ? input : undefined;
  const below = projection?.input ?? input;
  const conditions =
    below.kind === 'filter' && below.input.kind === 'scan' && !context.sharedAs?.(below) ? below : undefined;
  const source = selectOf(conditions?.input ?? below, context);
  const isCostly = (id: ColumnId): boolean => source.columns.get(id)?.isCostly === true;
  // No index serves a CASE, so such a condition loses nothing by coming after the fence.
  const late = conditions?.conjuncts.filter((each) => holdsCase(each) && columnsIn([each]).some(isCostly)) ?? [];
  const rows = filter(conditions?.conjuncts.filter((each) => !late.includes(each)) ?? [], source, context);

  const read = columnsIn([...keys.map(columnRef), ...partsOf(plan).exprs]).flatMap((id) => {
    const item = projection?.items.find(({ column }) => column.id === id);
    return item ? columnsIn([item.expr]) : [id];
  });
  const costly = [...read, ...columnsIn(late)].filter(isCostly);
  // An index can give these without reading the rows.
  const isOfExtremes = keys.length === 0 && calls.every(({ operator }) => operator === 'min' || operator === 'max');
  const select = new Set(costly).size < costly.length && !isOfExtremes ? fenced(unordered(rows), context) : rows;
  const kept = filter(late, select, context);
  return projection ? project(projection, kept, context) : kept;
}

function aggregate(plan: Aggregate, context: Context): Select {
  const { keys, calls, groupingSets } = plan;
  const { exprs } = partsOf(plan);
  const input = unordered(inputOfAggregate(plan, context));
  // Grouping sets tell keys apart by their text.
  const hasComputedKey = context.dialect.groupsByColumnsOnly && !keys.every(({ id }) => isPlain(bindingOf(input, id)));
  const fresh = groupingSets || input.locks || hasComputedKey ? wrap(input, context) : input;
  const ready = unordered(readyFor(fresh, stages.from, [...keys.map(columnRef), ...exprs], context));
  const select = withOwnColumns(ready, exprs, context);
  const expressions = expressionsOver(select, context);
  const groupKey = (id: number): Sql => bindingOf(select, id).sql;
  const sets = groupingSets?.map((set) => sql`(${list(set.map(groupKey))})`);
  const columns = new Map<number, Binding>([
    // A subquery cannot read a key that is an expression, which reading a stored column may be.
    ...keys.map(({ id }): [number, Binding] => {
      const { weight, hiddenWeight } = bindingOf(select, id);
      return [id, { sql: groupKey(id), weight: weight + 1, hiddenWeight }];
    }),
    ...calls.map((call): [number, Binding] => [call.column.id, { sql: expressions.aggregate(call), weight: 4 }]),
  ]);
  const groupBy = sets ? [sql`grouping sets (${list(sets)})`] : keys.map(({ id }) => groupKey(id));
  return { ...select, stage: stages.group, columns, groupBy };
}

function window(plan: Window, context: Context): Select {
  const input = unordered(selectOf(plan.input, context));
  const unlocked = input.locks ? wrap(input, context) : input;
  const select = unordered(readyFor(unlocked, stages.from, partsOf(plan).exprs, context));
  const expressions = expressionsOver(select, context);
  const calls = plan.calls.map((call): [number, Binding] => [
    call.column.id,
    { sql: expressions.aggregate(call), weight: 8 },
  ]);
  return { ...select, stage: stages.window, columns: new Map([...select.columns, ...calls]) };
}

function sort({ input, keys }: Sort, context: Context): Select {
  const varying = keys.filter(({ expr }) => !isBareConstant(expr));
  const exprs = varying.map(({ expr }) => expr);
  const select = readyFor(unordered(selectOf(input, context)), stages.window, exprs, context);
  const expressions = expressionsOver(select, context);
  return { ...select, orderBy: varying.map((key) => expressions.ordering(key)) };
}

function limit({ input, count, offset }: Limit, context: Context): Select {
  const select = readyFor(selectOf(input, context), stages.window, [], context);
  const { render } = expressionsOver(ONE_ROW, context);
  const paging =
    context.dialect.paging?.(count, offset) ??
    sql`${clause('limit', count ? [render(count)] : [])}${clause('offset', offset ? [render(offset)] : [])}`;
  return { ...select, stage: stages.limit, paging };
}

function recursive({ id, all, seed, step, columns }: Recursive, context: Context): Select {
  const part = (plan: Plan): Sql => {
    const select = unordered(selectOf(plan, context));
    const items = outputColumns(plan).map((column, index) =>
      context.dialect.uniform(bindingOf(select, column.id).sql, nth(columns, index).type),
    );
    return sql`(${selectSql(select, items, context)})`;
  };
  const [name, names] = [raw(`r${id}`), list(columns.map((column) => columnName(column.id)))];
  const body = sql`${part(seed)} union${raw(all ? ' all' : '')} ${part(step)}`;
  return derived(sql`(with recursive ${name}(${names}) as (${body}) select * from ${name})`, columns, context);
}

/** A SELECT that is a bare FROM item, for the statements that take no WHERE of its own. */
export function fromItemOf(plan: Plan, context: Context): Select {
  const select = unordered(selectOf(plan, context));
  const isBare = select.from && select.stage === stages.from && select.where.length === 0 && !select.isJoin;
  return isBare && [...select.columns.values()].every(isPlain) ? select : wrap(select, context);
}
