import { type Column, columnRef, conjunctsOf, type Expr } from './expr';
import type { JoinType, Plan, ProjectItem, SortKey } from './plan';
import { outputColumns } from './traverse';

/** The input of a SELECT without FROM. */
export const ONE_ROW: Plan = { kind: 'values', columns: [], rows: [[]] };

const splitConditions = (conditions: readonly Expr[]): Expr[] =>
  conditions.flatMap(conjunctsOf).filter((expr) => !(expr.kind === 'literal' && expr.value === true));

export function filter(input: Plan, conditions: readonly Expr[]): Plan {
  const conjuncts = splitConditions(conditions);
  if (conjuncts.length === 0) return input;
  return input.kind === 'filter'
    ? { ...input, conjuncts: [...input.conjuncts, ...conjuncts] }
    : { kind: 'filter', input, conjuncts };
}

const COMPARISONS = new Set(['=', '<>', '<', '<=', '>', '>=', 'in', 'like', 'plain_match']);

/** The conjuncts of a filter's condition, without the IS NOT NULLs that a comparison among them already sees to. */
export function withoutImpliedNullTests(condition: Expr): Expr[] {
  const conjuncts = conjunctsOf(condition);
  const compared = conjuncts.flatMap((each) =>
    each.kind === 'call' && COMPARISONS.has(each.operator) ? each.args.slice(0, each.operator === 'in' ? 1 : 2) : [],
  );
  const isCompared = (expr: Expr): boolean =>
    compared.some(
      (other) => other === expr || (other.kind === 'column' && expr.kind === 'column' && other.id === expr.id),
    );
  return conjuncts.filter(
    (each) => !(each.kind === 'call' && each.operator === 'is_not_null' && each.args.every(isCompared)),
  );
}

export const passThrough = ({ id, name, type }: Column): ProjectItem => ({
  column: { id, name, type },
  expr: columnRef({ id, name, type }),
});

export const isPassThrough = ({ column, expr }: ProjectItem): boolean =>
  expr.kind === 'column' && expr.id === column.id;

export function project(input: Plan, items: readonly ProjectItem[]): Plan {
  const columns = outputColumns(input);
  const isIdentity =
    items.length === columns.length &&
    items.every((item, index) => isPassThrough(item) && item.column.id === columns[index]?.id);
  return isIdentity ? input : { kind: 'project', input, items };
}

export const join = (type: JoinType, left: Plan, right: Plan, conditions: readonly Expr[]): Plan => ({
  kind: 'join',
  type,
  left,
  right,
  conjuncts: splitConditions(conditions),
});

export const distinct = (input: Plan): Plan => ({ kind: 'aggregate', input, keys: outputColumns(input), calls: [] });

export const sort = (input: Plan, keys: readonly SortKey[]): Plan =>
  keys.length === 0 ? input : { kind: 'sort', input, keys };

/** As `sort`, unless the plan's rows already come from a sort by these very keys. */
export function inOrder(input: Plan, keys: readonly SortKey[]): Plan {
  let below = input;
  while (below.kind === 'project' || below.kind === 'filter' || below.kind === 'limit') below = below.input;
  return below.kind === 'sort' && below.keys === keys ? input : sort(input, keys);
}

export const limit = (input: Plan, count?: Expr, offset?: Expr): Plan =>
  (count ?? offset) ? { kind: 'limit', input, count, offset } : input;
