import { cast, type Column, columnRef, type Expr, FALSE, literal, type Plan, project } from '@trivium/algebra';
import { type DataType, notNull, types, withNullable } from '@trivium/values';
import { required } from '@trivium/errors';
import type { Variable } from '../query/query';
import { allOf } from '../sources/source';
import { asScalar, widened } from './functions';
import { ascending, type Relation } from './relation';
import { scalar } from './term';

/** Undefined unless SQL would change no value to give them one type. */
function sharedType(exprs: readonly Expr[]): DataType | undefined {
  const all = exprs.map(({ type }) =>
    type.kind === 'text' && !type.collation ? types.text : withNullable(type, true),
  );
  return new Set(all.map((type) => JSON.stringify(type))).size === 1 ? all[0] : undefined;
}

/** Makes the relation the rows of each branch in turn. False unless each variable has one type in all of them. */
export function lowerUnion(branches: readonly Relation[], variables: readonly Variable[], relation: Relation): boolean {
  const { columns } = relation.lowering;
  const rows = allOf(branches, ({ terms }) => allOf(variables, (variable) => asScalar(terms.get(variable))));
  const shared =
    rows && allOf([...variables.keys()], (index) => sharedType(rows.map((row) => widened(required(row[index]).expr))));
  if (!rows || !shared) return false;

  const outputs: { readonly column: Column; readonly exprs: readonly Expr[] }[] = [];
  const united = (name: string, type: DataType, exprs: readonly Expr[]): Expr => {
    const column = columns.create(name, type);
    outputs.push({ column, exprs });
    return columnRef(column);
  };
  for (const [index, variable] of variables.entries()) {
    const values = rows.map((row) => required(row[index]));
    const type = required(shared[index]);
    const wholeness = values.some((value) => value.isInteger)
      ? united(
          'whole',
          types.boolean,
          values.map((value) => value.isInteger ?? FALSE),
        )
      : undefined;
    relation.terms.set(
      variable,
      scalar(
        united(
          variable.name,
          type,
          values.map(({ expr }) => cast(expr, type)),
        ),
        wholeness,
      ),
    );
  }
  const count = notNull(types.bigint);
  const order = [
    united(
      'branch',
      count,
      branches.map((_, index) => literal(BigInt(index), count)),
    ),
  ];
  if (branches.some((branch) => branch.order.length > 0)) {
    const positions = branches.map((branch) =>
      branch.order.length > 0 ? cast(branch.position(), count) : literal(0n, count),
    );
    order.push(united('position', types.bigint, positions));
  }

  const inputs = branches.map(({ plan }, index): Plan =>
    project(
      plan,
      outputs.map(({ column, exprs }) => ({
        column: columns.create(column.name, column.type),
        expr: required(exprs[index]),
      })),
    ),
  );
  relation.plan = {
    kind: 'setOperation',
    operation: 'union',
    all: true,
    inputs,
    columns: outputs.map(({ column }) => column),
  };
  relation.order = order.map(ascending);
  // The sort asks every branch for a row before it gives one.
  relation.isBlocking = branches.every(({ isBlocking }) => isBlocking);
  return true;
}
