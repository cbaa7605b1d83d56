import { isRepeatable, outerColumns, type Plan, serialize, walk } from '@trivium/algebra';
import { querySql } from './query';
import type { Context } from './select';
import { list, raw, type Sql, sql } from './sql';

/** It gives the same rows wherever in the statement it runs. */
function isSelfContained(plan: Plan): boolean {
  let holds = outerColumns(plan).size === 0 && isRepeatable(plan);
  walk(plan, { plan: ({ kind }) => (holds &&= kind !== 'workingTable' && kind !== 'tableFunction') });
  return holds;
}

/** The same for two uses of one view, which differ only in the ids of their columns. */
function shapeOf(plan: Plan): string {
  const places = new Map<string, number>();
  return serialize(plan).replace(/(?<=[{,]"id":)-?\d+/g, (id) => {
    if (!places.has(id)) places.set(id, places.size);
    return String(places.get(id));
  });
}

/** Each aggregate that the query computes more than once, with the first of its kind. */
function repeatedGroups(root: Plan): Map<Plan, Plan> {
  const aggregates: Plan[] = [];
  walk(root, { plan: (node) => node.kind === 'aggregate' && aggregates.push(node) });
  const [firsts, repeated] = [new Map<string, Plan>(), new Map<Plan, Plan>()];
  for (const aggregate of aggregates.length > 1 ? aggregates.filter(isSelfContained) : []) {
    const shape = shapeOf(aggregate);
    const first = firsts.get(shape);
    if (first) repeated.set(first, first).set(aggregate, first);
    else firsts.set(shape, aggregate);
  }
  return repeated;
}

/** A whole query, in which WITH computes each repeated aggregate once. Plain rows are as quick to read again. */
export function sharingQuerySql(root: Plan, context: Context): Sql {
  const repeated = repeatedGroups(root);
  const names = new Map<Plan, Sql>();
  const sharedAs = (plan: Plan): Sql | undefined => {
    const first = repeated.get(plan);
    if (first && !names.has(first)) names.set(first, raw(`s${names.size}`));
    return first && names.get(first);
  };
  const body = querySql(root, { ...context, sharedAs }, { ordered: true });
  const tables = Array.from(names, ([plan, name]) => sql`${name} as (${querySql(plan, context)})`);
  return tables.length > 0 ? sql`with ${list(tables)} ${body}` : body;
}
