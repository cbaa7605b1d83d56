import {
  type AggregateCall,
  type Call,
  columnRef,
  type Expr,
  type FrameBound,
  literal,
  type Plan,
  outputColumns,
  type SortKey,
  type Subquery,
  TRUE,
  type WindowCall,
} from '@trivium/algebra';
import { notSupported, required } from '@trivium/errors';
import { formatType, types, withNullable } from '@trivium/values';
import {
  type AggregateSite,
  type CallSite,
  findRendering,
  type Ordering,
  type Renderer,
  type Slot,
  type StoredColumn,
} from './dialect';
import { type Bindings, type Context, orderingSql } from './select';
import { clause, list, NOTHING, nth, raw, type Sql, sql } from './sql';

/** How expressions reach the plan generator, which in turn holds expressions. */
export type QueryRenderer = (plan: Plan, context: Context, options?: { readonly ordered: boolean }) => Sql;

const unsupported = ({ operator, args }: Call | AggregateCall): never => {
  throw notSupported(
    `${operator.toUpperCase()} on (${args.map((arg) => formatType(arg.type)).join(', ')}) at this source`,
  );
};

const predicate = (operator: string, ...args: Expr[]): Call => ({ kind: 'call', operator, args, type: types.boolean });

/** Right for the aggregates that pass over NULLs. */
function withFilteredArgument<T extends AggregateCall>(call: T, filter: Expr): T {
  const [argument = TRUE, ...others] = call.args;
  const type = withNullable(argument.type, true);
  const filtered: Call = { kind: 'call', operator: 'case', args: [filter, argument, literal(null, type)], type };
  return { ...call, args: [filtered, ...others], filter: undefined };
}

/** They go by the order of the whole partition, whatever the frame. */
const RANKINGS = new Set(['row_number', 'rank', 'dense_rank', 'percent_rank', 'cume_dist', 'ntile', 'lag', 'lead']);

/** As a key it decides nothing, and a number would be read as a position. */
export const isBareConstant = ({ kind }: Expr): boolean => kind === 'literal' || kind === 'parameter';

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

  /** The conjuncts of a WHERE or an ON, where FALSE and UNKNOWN are alike. */
  conditions(conjuncts: readonly Expr[]): Sql[] {
    return conjuncts.flatMap((each) =>
      [this.context.dialect.indexCondition?.(each, this) ?? [], this.render(each)].flat(),
    );
  }

  /** For a query inside this one. */
  get inner(): Context {
    return { ...this.context, outer: new Map([...this.context.outer, ...this.columns]) };
  }

  ordering({ expr, descending, nullsFirst }: SortKey, isSort = true): Ordering {
    const { dialect } = this.context;
    const stored = isSort ? dialect.storedOrder?.(expr, this) : undefined;
    const key = stored ?? dialect.ordered(this.render(expr), expr.type);
    return { sql: key, descending, nullsFirst, nullable: expr.type.nullable };
  }

  aggregate(call: AggregateCall | WindowCall): Sql {
    const { dialect } = this.context;
    if (call.filter && dialect.lacksAggregateFilter) return this.aggregate(withFilteredArgument(call, call.filter));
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
      keys.map((key) => orderingSql(this.ordering(key, false), this.context.dialect)),
    );
  }

  private window({ operator, partitionBy, orderBy, frame }: WindowCall): Sql {
    const { anyOrder } = this.context.dialect;
    const bound = (edge: FrameBound): Sql => {
      if (!('offset' in edge)) return raw(edge.kind.replace(/[A-Z]/, (capital) => ` ${capital.toLowerCase()}`));
      return sql`${this.context.dialect.frameOffset?.(edge.offset, this) ?? this.render(edge.offset)} ${raw(edge.kind)}`;
    };
    const isRanking = RANKINGS.has(operator);
    const extent =
      frame && !isRanking ? sql` ${raw(frame.unit)} between ${bound(frame.start)} and ${bound(frame.end)}` : NOTHING;
    const keys = anyOrder ? orderBy.filter(({ expr }) => !isBareConstant(expr)) : orderBy;
    const order =
      anyOrder && keys.length === 0 && (isRanking || frame) ? clause('order by', [anyOrder]) : this.orderBy(keys);
    const partition = partitionBy.filter((expr) => !isBareConstant(expr)).map(this.render);
    return sql`${clause('partition by', partition)}${order}${extent}`;
  }
}
