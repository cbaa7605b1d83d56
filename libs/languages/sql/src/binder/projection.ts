import {
  type ColumnId,
  columnRef,
  type Expr,
  outputColumns,
  type Plan,
  project,
  type ProjectItem,
} from '@trivium/algebra';
import { required, type Span, TriviumError } from '@trivium/errors';
import { withNullable } from '@trivium/values';
import { type Identifier, storedName } from '../syntax/expression';
import type { Binding } from './binding';
import type { BoundQuery, NamedValue } from './scope';

/** A plan whose columns are the values. A column of the input keeps its id where it first passes through. */
export function projectTo(binding: Binding, input: Plan, values: readonly NamedValue[]): BoundQuery {
  const available = new Set<ColumnId>(outputColumns(input).map(({ id }) => id));
  const items: ProjectItem[] = [];
  const columns = values.map((value) => {
    const { name, expr } = value;
    const passes = expr.kind === 'column' && available.delete(expr.id);
    const column = passes ? { id: expr.id, name, type: expr.type } : binding.column(name, expr.type, [expr]);
    items.push({ column, expr });
    return { ...value, expr: columnRef(column) };
  });
  return { plan: project(input, items), columns };
}

/** Gives the first of the visible columns the names of a column list. */
export function renamed(columns: readonly NamedValue[], names: readonly Identifier[]): readonly NamedValue[] {
  const visible = columns.filter((column) => !column.hidden);
  const excess = names[visible.length];
  if (excess)
    throw new TriviumError(
      'INVALID_STATEMENT',
      `The list names ${names.length} columns, but there are only ${visible.length}.`,
      { span: excess.span },
    );
  if (names.length === 0) return columns;
  return columns.map((column) => {
    const name = names[visible.indexOf(column)];
    return name ? { ...column, name: name.name, storedName: storedName(name) } : column;
  });
}

export function expectWidth({ columns }: BoundQuery, width: number, span: Span): void {
  if (columns.length === width) return;
  throw new TriviumError(
    'INVALID_STATEMENT',
    `The query must give ${width} ${width === 1 ? 'column' : 'columns'}, not ${columns.length}.`,
    { span },
  );
}

export const scalarSubquery = (plan: Plan): Expr => ({
  kind: 'subquery',
  mode: 'scalar',
  plan,
  type: withNullable(required(outputColumns(plan)[0]).type, true),
});
