import {
  type ColumnId,
  columnsUsedBy,
  isPassThrough,
  isWrite,
  outputColumns,
  partsOf,
  type Plan,
  walk,
  type Write,
} from '@trivium/algebra';

/** The others take their inputs' columns by position. */
const READS_BY_ID: ReadonlySet<string> = new Set<(Plan | Write)['kind']>([
  'filter',
  'project',
  'join',
  'aggregate',
  'window',
  'sort',
  'limit',
  'merge',
]);

/** The columns that something reads. A scan also lists those that nothing does, until the planner prunes them. */
export function usedColumns(root: Plan | Write): ReadonlySet<ColumnId> {
  const used = new Set<ColumnId>();
  const useAll = (plan: Plan): void => outputColumns(plan).forEach(({ id }) => used.add(id));
  const visit = (node: Plan | Write): void => {
    const { inputs, exprs } = partsOf(node);
    const own =
      node.kind === 'project' ? node.items.filter((item) => !isPassThrough(item)).map(({ expr }) => expr) : exprs;
    for (const expr of own) columnsUsedBy(expr, used);
    if (node.kind === 'aggregate') for (const { id } of node.keys) used.add(id);
    if (node.kind === 'shared') useAll(node.definition);
    if (!READS_BY_ID.has(node.kind)) inputs.forEach(useAll);
  };
  if (isWrite(root)) visit(root);
  else useAll(root);
  walk(root, { plan: visit, expr: (expr) => expr.kind === 'subquery' && expr.mode !== 'exists' && useAll(expr.plan) });
  return used;
}
