import {
  type AggregateCall,
  type ColumnId,
  type Expr,
  isPassThrough,
  outputColumns,
  type Plan,
  type SortKey,
} from '@trivium/algebra';
import { formatType, jsonText, type Value } from '@trivium/values';
import { nodesOf } from '../analysis/plans';

const infix = new Set(['=', '<>', '<', '<=', '>', '>=', '+', '-', '*', '/', '%', 'and', 'or']);
const MAX_LISTED = 20;

const listed = (items: readonly string[], separator = ', '): string =>
  [...items.slice(0, MAX_LISTED), ...(items.length > MAX_LISTED ? [`... ${items.length - MAX_LISTED} more`] : [])].join(
    separator,
  );

function formatValue(value: Value): string {
  if (typeof value === 'string') return `'${value.replaceAll("'", "''")}'`;
  return value === null || typeof value === 'boolean'
    ? String(value).toUpperCase()
    : jsonText(value).replaceAll('"', "'");
}

/** Writes plan nodes for people. Columns go by their names, and by their table's too where names repeat. */
export class PlanFormatter {
  private readonly names = new Map<ColumnId, string>();

  constructor(plans: readonly Plan[]) {
    const nodes = plans.flatMap((plan) => nodesOf(plan));
    const idsByName = new Map<string, Set<ColumnId>>();
    for (const { id, name } of nodes.flatMap(outputColumns)) {
      this.names.set(id, name);
      idsByName.set(name, (idsByName.get(name) ?? new Set<ColumnId>()).add(id));
    }
    for (const scan of nodes.filter((node) => node.kind === 'scan')) {
      for (const { id, name } of scan.columns) {
        if (idsByName.get(name)?.size !== 1) this.names.set(id, `${scan.entity.name}.${name}`);
      }
    }
  }

  readonly expr = (expr: Expr): string => {
    switch (expr.kind) {
      case 'column':
        return this.names.get(expr.id) ?? `#${expr.id}`;
      case 'literal':
        return formatValue(expr.value);
      case 'parameter':
        return `$${expr.index + 1}`;
      case 'subquery':
        if (expr.mode === 'some') return `(${listed(expr.operands.map(this.expr))}) ${expr.comparison} SOME (subquery)`;
        return expr.mode === 'exists' ? 'EXISTS (subquery)' : '(subquery)';
      case 'call':
        if (infix.has(expr.operator)) return listed(expr.args.map(this.operand), ` ${expr.operator.toUpperCase()} `);
        return `${expr.operator}(${listed(expr.args.map(this.expr))}${expr.operator === 'cast' ? ` AS ${formatType(expr.type)}` : ''})`;
    }
  };

  private readonly operand = (expr: Expr): string =>
    expr.kind === 'call' && infix.has(expr.operator) ? `(${this.expr(expr)})` : this.expr(expr);

  private readonly column = ({ id }: { readonly id: ColumnId }): string => this.names.get(id) ?? `#${id}`;

  private readonly sortKey = ({ expr, descending, nullsFirst }: SortKey): string =>
    this.expr(expr) +
    (descending ? ' DESC' : '') +
    (nullsFirst === descending ? '' : ` NULLS ${nullsFirst ? 'FIRST' : 'LAST'}`);

  private readonly call = ({ column, operator, args, distinct, filter }: AggregateCall): string =>
    `${this.column(column)} = ${operator}(${distinct ? 'DISTINCT ' : ''}${listed(args.map(this.expr)) || '*'})` +
    (filter ? ` FILTER ${this.operand(filter)}` : '');

  /** The node by itself, without its children. */
  node(plan: Plan): { operator: string; detail?: string } {
    const operator = plan.kind === 'setOperation' ? plan.operation : plan.kind;
    return { operator: operator.charAt(0).toUpperCase() + operator.slice(1), detail: this.detail(plan) || undefined };
  }

  private detail(plan: Plan): string {
    switch (plan.kind) {
      case 'scan':
        return `${plan.entity.namespace.name}.${plan.entity.name} (${listed(plan.columns.map(({ name }) => name))})`;
      case 'values':
        return `${plan.rows.length} ${plan.rows.length === 1 ? 'row' : 'rows'}`;
      case 'shared':
      case 'transform':
        return plan.name;
      case 'tableFunction':
        return plan.callee.kind === 'function'
          ? `${plan.callee.name}(${listed(plan.args.map(this.expr))})`
          : plan.callee.language;
      case 'filter':
        return listed(plan.conjuncts.map(this.expr));
      case 'project':
        return listed(
          plan.items.map(
            (item) => this.column(item.column) + (isPassThrough(item) ? '' : ` = ${this.expr(item.expr)}`),
          ),
        );
      case 'join':
        return plan.type + (plan.conjuncts.length > 0 ? ` on ${listed(plan.conjuncts.map(this.expr))}` : '');
      case 'aggregate': {
        const keys = plan.keys.length > 0 ? `by ${listed(plan.keys.map(this.column))}` : '';
        const sets = plan.groupingSets ? ` in ${plan.groupingSets.length} grouping sets` : '';
        return [keys + sets, listed(plan.calls.map(this.call))].filter(Boolean).join(': ');
      }
      case 'window':
        return listed(plan.calls.map(this.call));
      case 'sort':
        return listed(plan.keys.map(this.sortKey));
      case 'limit':
        return this.limit(plan);
      case 'setOperation':
      case 'recursive':
        return plan.all ? 'all' : '';
      case 'unnest':
        return this.expr(plan.array);
      case 'input':
      case 'workingTable':
        return '';
    }
  }

  limit({ count, offset }: { readonly count?: Expr; readonly offset?: Expr }): string {
    return (count ? this.expr(count) : 'ALL') + (offset ? ` OFFSET ${this.expr(offset)}` : '');
  }
}
