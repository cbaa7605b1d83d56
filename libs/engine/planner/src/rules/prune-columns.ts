import { type Column, type ColumnId, type Expr, mapPlan, outputColumns, type Plan, project } from '@trivium/algebra';
import { overlaps } from '../analysis/collections';
import { mapSubqueries, usedBy } from '../analysis/expressions';
import { exactly, idsOf, mapExpressions, parts } from '../analysis/plans';
import { matchesAtMostOnce } from '../analysis/unique-keys';
import type { PlanningContext } from '../context';

export const PRUNE_COLUMNS = 'prune-columns';

/** Parents go first, so by the time that a node is reached, `needed` holds every one of its columns that is read. */
class Pruner {
  private readonly needed = new Set<ColumnId>();

  constructor(private readonly context: PlanningContext) {}

  /** For a plan whose columns are read by position. */
  keeping(plan: Plan, columns: readonly Column[]): Plan {
    for (const { id } of columns) this.needed.add(id);
    return exactly(this.prune(plan), columns);
  }

  private prune(plan: Plan): Plan {
    if (this.isIdleJoin(plan)) return this.prune(plan.left);
    const node = this.narrow(plan);
    for (const expr of parts(node).exprs) for (const id of usedBy(expr)) this.needed.add(id);
    if (node.kind === 'aggregate') for (const { id } of node.keys) this.needed.add(id);
    const inSubqueries = (expr: Expr): Expr => mapSubqueries(expr, (each) => this.keeping(each, outputColumns(each)));
    const own = mapExpressions(node, inSubqueries);
    if (own.kind === 'join') {
      // The right side goes first, because a lateral one reads the left.
      const right = this.prune(own.right);
      return { ...own, right, left: this.prune(own.left) };
    }
    if (own.kind === 'setOperation' || own.kind === 'recursive') return this.pruneBranches(own);
    const pruned = mapPlan(own, (input) => this.prune(input));
    if (pruned.kind === 'window' && pruned.calls.length === 0) return pruned.input;
    return pruned.kind === 'project' ? project(pruned.input, pruned.items) : pruned;
  }

  /** A left join that neither adds a column that is read nor repeats a row. */
  private isIdleJoin(plan: Plan): plan is Plan & { readonly kind: 'join'; readonly type: 'left' } {
    if (plan.kind !== 'join' || plan.type !== 'left' || overlaps(idsOf(plan.right), this.needed)) return false;
    return matchesAtMostOnce(plan, this.context.options.describe);
  }

  private kept<T>(items: readonly T[], columnOf: (item: T, position: number) => Column | undefined): T[] {
    return items.filter((item, position) => this.needed.has(columnOf(item, position)?.id ?? -1));
  }

  private narrow(plan: Plan): Plan {
    switch (plan.kind) {
      case 'scan':
        return { ...plan, columns: this.kept(plan.columns, (column) => column) };
      case 'values': {
        const rows = plan.rows.map((row) => this.kept(row, (_, position) => plan.columns[position]));
        return { ...plan, rows, columns: this.kept(plan.columns, (column) => column) };
      }
      case 'project':
        return { ...plan, items: this.kept(plan.items, ({ column }) => column) };
      case 'unnest':
        return plan.ordinality && !this.needed.has(plan.ordinality.id) ? { ...plan, ordinality: undefined } : plan;
      case 'window':
        return { ...plan, calls: this.kept(plan.calls, ({ column }) => column) };
      case 'aggregate': {
        const calls = this.kept(plan.calls, ({ column }) => column);
        // SQL has no way to ask for the one row of an aggregate with neither keys nor calls.
        return { ...plan, calls: calls.length + plan.keys.length === 0 ? plan.calls.slice(0, 1) : calls };
      }
      default:
        return plan;
    }
  }

  /** Every set operation but UNION ALL compares whole rows. */
  private pruneBranches(plan: Plan & { readonly kind: 'setOperation' | 'recursive' }): Plan {
    const canNarrow = plan.kind === 'setOperation' && plan.operation === 'union' && plan.all;
    const narrowed = (columns: readonly Column[]): readonly Column[] => {
      const kept = canNarrow ? this.kept(columns, (_, position) => plan.columns[position]) : columns;
      return kept.length > 0 ? kept : columns.slice(0, 1);
    };
    return mapPlan({ ...plan, columns: narrowed(plan.columns) }, (branch) =>
      this.keeping(branch, narrowed(outputColumns(branch))),
    );
  }
}

/** Drops the columns, calls and left joins that nothing reads, so that no source sends them. */
export const pruneColumns = (plan: Plan, context: PlanningContext): Plan =>
  context.isEnabled(PRUNE_COLUMNS) ? new Pruner(context).keeping(plan, outputColumns(plan)) : plan;
