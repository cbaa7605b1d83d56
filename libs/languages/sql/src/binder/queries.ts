import { type Column, columnRef, type Expr, ONE_ROW, type Plan } from '@trivium/algebra';
import { required, TriviumError } from '@trivium/errors';
import type { Expression } from '../syntax/expression';
import type { Query, QueryBody, Values } from '../syntax/query';
import type { Binding } from './binding';
import { withCommonTables } from './common-tables';
import { bindAll, bindBody, bindQuery } from './nested';
import { checkLockable } from './locking';
import { paged } from './paging';
import { type BoundQuery, innerScope, NO_NAMES, type OrderedQuery, type Scope } from './scope';
import { bindSelect, orderResult } from './select';
import { unnamed } from './select-list';
import { combine } from './set-operations';
import { typeOfAll, unified } from './typing';

export function bindQueryNode(outer: Scope, query: Query): OrderedQuery {
  const { body, orderBy } = query;
  return outer.binding.descend(query.span, () =>
    withCommonTables(outer, query, (scope) => {
      const ordered =
        body.kind === 'select'
          ? bindSelect(scope, body, orderBy, query.locking)
          : orderResult(scope, bindBody(scope, body), orderBy);
      checkLockable(query, ordered.plan);
      return { ...ordered, plan: paged(scope, ordered.plan, query) };
    }),
  );
}

export function bindBodyNode(scope: Scope, body: QueryBody): BoundQuery {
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
  const columns = byColumn.map((values, position) =>
    binding.column(binding.isPostgres ? `column${position + 1}` : unnamed(position), typeOfAll(values), values),
  );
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
