import {
  type AggregateCall,
  type Call,
  columnRef,
  type Expr,
  type FrameBound,
  type Plan,
  outputColumns,
  type SortKey,
  type Subquery,
  type WindowCall,
} from '@trivium/algebra';
import { notSupported, required } from '@trivium/errors';
import { formatType, types } from '@trivium/values';
import {
  type AggregateSite,
  type CallSite,
  findRendering,
  type Renderer,
  type Slot,
  type StoredColumn,
} from './dialect';
import { type Bindings, type Context, type Ordering, orderingSql } from './select';
import { clause, list, NOTHING, nth, raw, type Sql, sql } from './sql';

/** How expressions reach the plan generator, which in turn holds expressions. */
export type QueryRenderer = (plan: Plan, context: Context, options?: { readonly ordered: boolean }) => Sql;

const unsupported = ({ operator, args }: Call | AggregateCall): never => {
  throw notSupported(
    `${operator.toUpperCase()} on (${args.map((arg) => formatType(arg.type)).join(', ')}) at this source`,
  );
};

const predicate = (operator: string, ...args: Expr[]): Call => ({ kind: 'call', operator, args, type: types.boolean });

/** Renders expressions over the columns of one SELECT. */
export class Expressions implements Renderer {
  constructor(
    private readonly context: Context,
    private readonly columns: Bindings,
    private readonly query: QueryRenderer,
  ) {}

  readonly alias = (): Sql => this.context.alias();

  readonly placeholder = (slot: Slot): Sql => this.context.placeholder(slot);

  readonly storedColumn = (expr: Expr): StoredColumn | undefined =>
    expr.kind === 'column' ? (this.columns.get(expr.id) ?? this.context.outer.get(expr.id))?.stored : undefined;

  readonly render = (expr: Expr): Sql => {
    switch (expr.kind) {
      case 'column':
        return required(this.columns.get(expr.id) ?? this.context.outer.get(expr.id), `column ${expr.id}`).sql;
      case 'literal':
      case 'parameter':
        return this.context.dialect.constant(expr, this);
      case 'call':
        return this.call(expr);
      case 'subquery':
        return this.subquery(expr);
    }
  };

  /** For a query inside this one. */
  get inner(): Context {
    return { ...this.context, outer: new Map([...this.context.outer, ...this.columns]) };
  }

  ordering({ expr, descending, nullsFirst }: SortKey, isSort = true): Ordering {
    const { dialect } = this.context;
    const stored = isSort ? dialect.storedOrder?.(expr, this) : undefined;
    return { sql: stored ?? dialect.ordered(this.render(expr), expr.type), descending, nullsFirst };
  }

  aggregate(call: AggregateCall | WindowCall): Sql {
    const { dialect } = this.context;
    const filter = call.filter ? sql` filter (where ${this.render(call.filter)})` : NOTHING;
    const suffix = 'partitionBy' in call ? sql`${filter} over (${this.window(call)})` : filter;
    const [distinct, order] = [raw(call.distinct ? 'distinct ' : ''), this.orderBy(call.order ?? [])];
    // Under DISTINCT, what is ordered must be an argument to the letter, collation included.
    const needsCollation = call.distinct && call.order?.length;
    const site: AggregateSite = {
      ...this.renderer,
      call,
      suffix,
      args: call.args.map((arg) => (needsCollation ? dialect.ordered(this.render(arg), arg.type) : this.render(arg))),
      apply: (name, ...args) => sql`${raw(name)}(${distinct}${list(args)}${order})${suffix}`,
    };
    const rendering = findRendering(dialect.aggregates, call, call.column.type);
    return rendering?.render(site) ?? dialect.fallback?.aggregate(site) ?? unsupported(call);
  }

  private get renderer(): Renderer {
    return { alias: this.alias, placeholder: this.placeholder, render: this.render, storedColumn: this.storedColumn };
  }

  private call(call: Call): Sql {
    const { dialect } = this.context;
    const rendered: Sql[] = [];
    const arg = (index: number): Sql => (rendered[index] ??= this.render(nth(call.args, index)));
    const site: CallSite = { ...this.renderer, call, arg, args: () => call.args.map((_, index) => arg(index)) };
    const rendering = dialect.fallback?.claims(call) ? undefined : findRendering(dialect.operators, call, call.type);
    return rendering?.render(site) ?? dialect.fallback?.call(site) ?? unsupported(call);
  }

  private subquery(expr: Subquery): Sql {
    const { dialect } = this.context;
    const rows = (plan: Plan): Sql => sql`(${this.query(plan, this.inner)})`;
    if (expr.mode !== 'some') return expr.mode === 'exists' ? sql`(exists ${rows(expr.plan)})` : rows(expr.plan);
    const { operands, comparison, plan } = expr;
    if (operands.length === 1 || (dialect.rowSubqueries && comparison === '=')) {
      if (comparison === '=') return sql`((${list(operands.map(this.render))}) in ${rows(plan)})`;
      const [operand] = operands.map((each) => dialect.ordered(this.render(each), each.type));
      return sql`(${operand} ${raw(comparison)} any ${rows(plan)})`;
    }
    if (comparison !== '=' && comparison !== '<>') throw notSupported(`Comparing rows with ${comparison} SOME or ALL`);
    const pairs = outputColumns(plan).map((column, index) =>
      predicate(comparison, nth(operands, index), columnRef(column)),
    );
    const test = predicate(comparison === '=' ? 'and' : 'or', ...pairs);
    const where = (condition: Expr): Sql => rows({ kind: 'filter', input: plan, conjuncts: [condition] });
    return sql`(case when exists ${where(test)} then true when exists ${where(predicate('is_null', test))} then null else false end)`;
  }

  private orderBy(keys: readonly SortKey[]): Sql {
    return clause(
      'order by',
      keys.map((key) => orderingSql(this.ordering(key, false))),
    );
  }

  private window({ partitionBy, orderBy, frame }: WindowCall): Sql {
    const bound = (edge: FrameBound): Sql => {
      if (!('offset' in edge)) return raw(edge.kind.replace(/[A-Z]/, (capital) => ` ${capital.toLowerCase()}`));
      return sql`${this.context.dialect.frameOffset?.(edge.offset, this) ?? this.render(edge.offset)} ${raw(edge.kind)}`;
    };
    const extent = frame ? sql` ${raw(frame.unit)} between ${bound(frame.start)} and ${bound(frame.end)}` : NOTHING;
    return sql`${clause('partition by', partitionBy.map(this.render))}${this.orderBy(orderBy)}${extent}`;
  }
}
