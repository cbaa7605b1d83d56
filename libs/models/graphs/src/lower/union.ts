import { FALSE, literal, UnionBuilder } from '@trivium/algebra';
import { types } from '@trivium/values';
import type { Variable } from '../query/query';
import { allOf } from '../sources/source';
import { asScalar, widened } from './functions';
import { ascending, type Relation } from './relation';
import { scalar } from './term';

/** Makes the relation the rows of each branch in turn. False unless each variable has one type in all of them. */
export function lowerUnion(branches: readonly Relation[], variables: readonly Variable[], relation: Relation): boolean {
  const union = new UnionBuilder(relation.lowering.columns);
  for (const variable of variables) {
    const values = allOf(branches, ({ terms }) => asScalar(terms.get(variable)));
    const expr =
      values &&
      union.same(
        variable.name,
        values.map((value) => widened(value.expr)),
      );
    if (!values || !expr) return false;
    const isMixed = values.some((value) => value.isInteger);
    const wholeness = isMixed
      ? union.add(
          'whole',
          types.boolean,
          values.map((value) => value.isInteger ?? FALSE),
        )
      : undefined;
    relation.terms.set(variable, scalar(expr, wholeness));
  }
  const order = [union.branch(branches.length)];
  if (branches.some((branch) => branch.order.length > 0)) {
    const positions = branches.map((branch) =>
      branch.order.length > 0 ? branch.position() : literal(0n, types.bigint),
    );
    order.push(union.add('position', types.bigint, positions));
  }
  relation.plan = union.plan(branches.map(({ plan }) => plan));
  relation.order = order.map(ascending);
  // The sort asks every branch for a row before it gives one.
  relation.isBlocking = branches.every(({ isBlocking }) => isBlocking);
  return true;
}
