import { type Column, columnRef, mapPlan, outputColumns, passThrough, type Plan } from '@trivium/algebra';
import { substitute } from '../analysis/expressions';
import { splitAggregate } from '../analysis/partial-aggregates';
import { branchColumns, isClosed } from '../analysis/plans';
import { inline, canInline } from '../analysis/projections';
import { defineRule } from '../rewrite/rule';
import { pruneColumns } from './prune-columns';

/**
 * Each source groups its own branch, and sends only the groups.
 *
 *   Aggregate by k: count(*)         Aggregate by k: sum(n)
 *     Union all                =>      Union all
 *       one.a                            Aggregate by k: n = count(*) (one.a)
 *       two.b                            Aggregate by k: n = count(*) (two.b)
 */
export const splitAggregateAtUnion = defineRule({
  name: 'split-aggregate-at-union',
  on: ['aggregate'],
  apply(aggregate, context) {
    const { input, keys } = aggregate;
    const union = input.kind === 'project' ? input.input : input;
    if (union.kind !== 'setOperation' || union.operation !== 'union' || !union.all || !isClosed(aggregate))
      return undefined;
    const columns = outputColumns(input);
    if (input.kind === 'project' && !columns.every((column) => canInline(columnRef(column), input))) return undefined;
    if (!context.options.pushdown || context.support.runnerOf(aggregate) !== undefined) return undefined;
    const split = splitAggregate(aggregate, { has: () => true, isPadded: false }, context.columns);
    if (!split || split.deferred.length > 0) return undefined;

    const fresh = ({ name, type }: Column): Column => context.columns.create(name, type);
    const groupBranch = (branch: Plan): Plan => {
      const items = columns.map((column) => {
        const { expr } = passThrough(column);
        const computed = input.kind === 'project' ? inline(expr, input) : expr;
        return { of: column.id, column: fresh(column), expr: substitute(computed, branchColumns(union, branch)) };
      });
      const renamed = new Map(items.map(({ of, column }) => [of, columnRef(column)]));
      const grouped: Plan = {
        kind: 'aggregate',
        input: { kind: 'project', input: branch, items: items.map(({ column, expr }) => ({ column, expr })) },
        keys: keys.flatMap(({ id }) => items.find(({ of }) => of === id)?.column ?? []),
        calls: split.partial.map((call) => ({ ...call, column: fresh(call.column) })),
      };
      return mapPlan(
        grouped,
        (same) => same,
        (expr) => substitute(expr, renamed),
      );
    };
    const grouped = {
      ...union,
      inputs: union.inputs.map(groupBranch),
      columns: [...keys, ...split.partial.map(({ column }) => column)],
    };
    return pruneColumns(split.finish(grouped), context);
  },
});
