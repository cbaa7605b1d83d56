import { type Column, columnRef, commonType, type Expr, ONE_ROW, type Plan } from '@trivium/algebra';
import { required, type Span, TriviumError } from '@trivium/errors';
import { type DataType, types } from '@trivium/values';
import type { Expression } from '../syntax/expression';
import type { Query, QueryBody, SetOperation, Values } from '../syntax/query';
import type { Binding } from './binding';
import { withCommonTables } from './common-tables';
import { bindAll } from './expressions';
import { paged } from './paging';
import { projectTo } from './projection';
import { type BoundQuery, innerScope, NO_NAMES, type Scope } from './scope';
import { bindSelect, type OrderedQuery, orderResult } from './select';
import { unnamed } from './select-list';
import { expectWidth } from './subqueries';
import { converted, unified } from './typing';

const operations = { UNION: 'union', INTERSECT: 'intersect', EXCEPT: 'except' } as const;

export function bindQuery(scope: Scope, query: Query): BoundQuery {
  const { plan, columns, keys } = bindOrderedQuery(scope, query);
  return keys.length === 0 ? { plan, columns } : projectTo(scope.binding, plan, columns);
}

export function bindOrderedQuery(outer: Scope, query: Query): OrderedQuery {
  const { body, orderBy } = query;
  return outer.binding.descend(query.span, () =>
    withCommonTables(outer, query, (scope) => {
      const ordered =
        body.kind === 'select' ? bindSelect(scope, body, orderBy) : orderResult(scope, bindBody(scope, body), orderBy);
      return { ...ordered, plan: paged(scope, ordered.plan, query) };
    }),
  );
}

export function bindBody(scope: Scope, body: QueryBody): BoundQuery {
  switch (body.kind) {
    case 'query':
      return bindQuery(scope, body);
    case 'select':
      return bindSelect(scope, body, []);
    case 'values':
      return bindValues(scope, body);
    case 'setOperation':
      return scope.binding.descend(body.span, () =>
        combine(
          scope.binding,
          body,
          body.operands.map((operand) => bindBody(scope, operand)),
        ),
      );
  }
}

export function rowItems(row: Expression, width?: number): readonly Expression[] {
  const items = row.kind === 'row' ? row.items : [row];
  if (items.length === (width ?? items.length) && items.length > 0) return items;
  throw new TriviumError('INVALID_STATEMENT', `The row has ${items.length} values, but must have ${width ?? 'some'}.`, {
    span: row.span,
  });
}

function bindValues(outer: Scope, { rows, span }: Values): BoundQuery {
  const { binding } = outer;
  const scope = innerScope(outer, NO_NAMES, 'VALUES');
  const first = rowItems(required(rows[0]));
  const cells = rows.map((row) => bindAll(scope, rowItems(row, first.length)));
  const byColumn = first.map((_, position) =>
    unified(
      binding,
      cells.map((row) => required(row[position])),
      'VALUES',
      span,
    ),
  );
  const columns = byColumn.map((values, position) => binding.column(unnamed(position), typeOfAll(values), values));
  const plan = rowsOf(
    binding,
    columns,
    cells.map((_, row) => byColumn.map((values) => required(values[row]))),
  );
  return {
    plan,
    columns: columns.map((column) => ({ name: column.name, storedName: column.name, expr: columnRef(column) })),
  };
}

const typeOfAll = (values: readonly Expr[]): DataType => commonType(values.map(({ type }) => type)) ?? types.any;

function hasSubquery(expr: Expr): boolean {
  return expr.kind === 'subquery' || (expr.kind === 'call' && expr.args.some(hasSubquery));
}

/** A row that holds a subquery becomes a projection, where the planner can turn the subquery into a join. */
export function rowsOf(binding: Binding, columns: readonly Column[], rows: readonly (readonly Expr[])[]): Plan {
  if (!rows.some((row) => row.some(hasSubquery))) return { kind: 'values', columns, rows };
  const inputs = rows.map((row): Plan => ({
    kind: 'project',
    input: ONE_ROW,
    items: columns.map((column, position) => ({
      column: rows.length === 1 ? column : binding.column(column.name, column.type),
      expr: required(row[position]),
    })),
  }));
  return (inputs.length === 1 && inputs[0]) || { kind: 'setOperation', operation: 'union', all: true, inputs, columns };
}

/** The query with its columns converted to the types. */
export const conformed = (
  binding: Binding,
  { plan, columns }: BoundQuery,
  wanted: readonly DataType[],
  span: Span,
): BoundQuery =>
  projectTo(
    binding,
    plan,
    columns.map((column, position) => ({
      ...column,
      expr: converted(binding, column.expr, required(wanted[position]), span),
    })),
  );

/** What a column stands for as far as its type goes: a quoted literal in a select list can still take another type. */
function valueAt({ plan, columns }: BoundQuery, position: number): Expr {
  const item = plan.kind === 'project' ? plan.items[position]?.expr : undefined;
  return item?.kind === 'literal' ? item : required(columns[position]).expr;
}

export function commonColumnTypes(
  binding: Binding,
  inputs: readonly BoundQuery[],
  { operator, operands, span }: SetOperation,
): DataType[] {
  const { columns } = required(inputs[0]);
  inputs.forEach((input, index) => expectWidth(input, columns.length, operands[index]?.span ?? span));
  return columns.map((_, position) =>
    typeOfAll(
      unified(
        binding,
        inputs.map((input) => valueAt(input, position)),
        operator,
        span,
      ),
    ),
  );
}

export function combine(binding: Binding, node: SetOperation, inputs: readonly BoundQuery[]): BoundQuery {
  const first = required(inputs[0]);
  if (inputs.length === 1) return first;
  const wanted = commonColumnTypes(binding, inputs, node);
  const columns = first.columns.map(({ name }, position) =>
    binding.column(
      name,
      required(wanted[position]),
      inputs.map((input) => required(input.columns[position]).expr),
    ),
  );
  const plans = inputs.map((input) => conformed(binding, input, wanted, node.span).plan);
  return resultOf(
    { kind: 'setOperation', operation: operations[node.operator], all: node.all, inputs: plans, columns },
    first,
  );
}

/** The plan's own columns, under the names of another query's. */
export const resultOf = (plan: Plan & { readonly columns: readonly Column[] }, names: BoundQuery): BoundQuery => ({
  plan,
  columns: names.columns.map(({ name, storedName }, position) => ({
    name,
    storedName,
    expr: columnRef(required(plan.columns[position])),
  })),
});
