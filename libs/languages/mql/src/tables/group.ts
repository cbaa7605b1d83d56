import {
  type AggregateCall,
  type Column,
  columnRef,
  type Expr,
  passThrough,
  type Plan,
  project,
  resolveAggregate,
  type ScanColumn,
} from '@trivium/algebra';
import {
  asInteger,
  asNumber,
  type Groups,
  narrowest,
  type Summary,
  type SummaryPlan,
  toExact,
} from '@trivium/documents';
import { isInteger, isNumeric, type Value } from '@trivium/values';
import { isOrdinary } from './filter';
import type { EntityRows } from './rows';

export interface LoweredGroup {
  readonly plan: Plan;
  /** Takes in one row of the plan. */
  add(groups: Groups, cells: readonly Value[]): void;
}

/** SQL widens a sum once and for all, and MongoDB only as far as the total needs. */
function totalOf(column: Column, sum: Value): ReturnType<typeof asNumber> {
  return isInteger(column.type)
    ? narrowest(toExact(asNumber(sum)).withScale(0).unscaled, column.type.kind !== 'bigint')
    : asNumber(sum);
}

/** A `$group` as a GROUP BY on the columns that its expressions read, which the gateway then evaluates once for each row. */
export function lowerGroup(rows: EntityRows, input: Plan, summary: SummaryPlan): LoweredGroup | undefined {
  const columnsAt = (uses: readonly { readonly path: readonly string[] }[]): ScanColumn[] =>
    uses.flatMap(({ path }) => rows.columnAt(path) ?? []);
  const [keys, summed, extremes] = [
    columnsAt(summary.keys.map((path) => ({ path }))),
    columnsAt(summary.sums),
    columnsAt(summary.extremes),
  ];
  const isComplete =
    keys.length + summed.length + extremes.length ===
    summary.keys.length + summary.sums.length + summary.extremes.length;
  if (!isComplete || summary.needsEnds || !summed.every(({ type }) => isNumeric(type))) return undefined;

  const calls: AggregateCall[] = [];
  const aggregate = (name: string, ...args: Expr[]): number => {
    const resolved = resolveAggregate(name, args);
    return (
      keys.length +
      calls.push({
        column: rows.columns.create(name, resolved.type),
        operator: resolved.operator,
        args: resolved.args,
      }) -
      1
    );
  };
  const countAt = aggregate('count');
  const sums = summed.map((column, index) => ({
    column,
    name: summary.sums[index]?.name ?? '',
    totalAt: aggregate('sum', columnRef(column)),
    countAt: aggregate('count', columnRef(column)),
  }));
  const bounds = extremes.map((column, index) => ({
    column,
    at: aggregate(summary.extremes[index]?.direction === 1 ? 'max' : 'min', columnRef(column)),
  }));
  // NaN is set apart, or SQL would take it for the greatest value.
  const apart = extremes
    .map(isOrdinary)
    .flatMap((expr) =>
      typeof expr === 'boolean' ? [] : [{ column: rows.columns.create('ordinary', expr.type), expr }],
    );
  const widened = project(input, [...rows.scan.columns.map(passThrough), ...apart]);
  const grouped: Plan = {
    kind: 'aggregate',
    input: widened,
    keys: [...keys, ...apart.map(({ column }) => column)],
    calls,
  };

  return {
    plan: project(grouped, [...keys, ...calls.map(({ column }) => column)].map(passThrough)),
    add(groups, cells) {
      const count = asInteger(cells[countAt]);
      if (count === 0) return;
      const totalsOf = ({
        column,
        totalAt,
        countAt: at,
      }: (typeof sums)[number]): NonNullable<ReturnType<Summary['totals']['get']>> =>
        cells[totalAt] === null
          ? []
          : [{ total: totalOf(column, cells[totalAt] ?? null), count: asInteger(cells[at]) }];
      groups.add(rows.documentOf(keys, cells), {
        count,
        totals: new Map(sums.map((sum) => [sum.name, totalsOf(sum)])),
      });
      const nothing = { count: 0, totals: new Map() };
      for (const { column, at } of bounds)
        groups.add(rows.documentOf([...keys, column], [...cells.slice(0, keys.length), cells[at] ?? null]), nothing);
    },
  };
}
