import { type Column, columnRef, type Expr, type Plan } from '@trivium/algebra';
import { required, type Span } from '@trivium/errors';
import type { DataType } from '@trivium/values';
import type { SetOperation } from '../syntax/query';
import type { Binding } from './binding';
import { expectWidth, projectTo } from './projection';
import type { BoundQuery } from './scope';
import { converted, typeOfAll, unified } from './typing';

const operations = { UNION: 'union', INTERSECT: 'intersect', EXCEPT: 'except' } as const;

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
