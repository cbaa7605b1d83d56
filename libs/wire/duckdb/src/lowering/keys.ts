import {
  type Aggregate,
  type AggregateCall,
  type Column,
  ColumnFactory,
  columnRef,
  type Expr,
  literal,
  mapOperands,
  mapPlan,
  outputColumns,
  passThrough,
  type Plan,
  type SetOperation,
  type SortKey,
  type Subquery,
  type WindowCall,
} from '@trivium/algebra';
import { required } from '@trivium/errors';
import { isEncoded } from '@trivium/sqlgen';
import { type DataType, types } from '@trivium/values';

const apply = (operator: string, type: DataType, ...args: Expr[]): Expr => ({ kind: 'call', operator, args, type });

const comparisonKey = (expr: Expr): Expr => (isEncoded(expr.type) ? apply('order_key', types.binary, expr) : expr);

const sortKeys = (keys: readonly SortKey[]): SortKey[] =>
  keys.map((key) => ({ ...key, expr: comparisonKey(key.expr) }));

const isCall = (expr: Expr, operator: string): boolean => expr.kind === 'call' && expr.operator === operator;

/** As a condition, UNKNOWN is as good as FALSE, so that equal keys can say it, and a join can hash them. */
const keyedCondition = (expr: Expr): Expr =>
  expr.kind === 'call' && isCall(expr, '=') ? { ...expr, args: expr.args.map(comparisonKey) } : expr;

const keep = (input: Plan, columns: readonly Column[]): Plan => ({
  kind: 'project',
  input,
  items: columns.map(passThrough),
});

/** Far below the ids of any statement. */
const FIRST_ID = -1_000_000_000;

/**
 * DuckDB compares BSON by its bytes, in which 1 differs from 1.0. Wherever a plan sorts, groups or matches such values,
 * this has it use their `order_key`.
 */
export const compareByKeys = (plan: Plan): Plan => new KeyRewriter().plan(plan);

class KeyRewriter {
  private readonly columns = new ColumnFactory(FIRST_ID);

  readonly plan = (original: Plan): Plan => {
    const plan = mapPlan(original, this.plan, this.expr);
    switch (plan.kind) {
      case 'sort':
        return { ...plan, keys: sortKeys(plan.keys) };
      case 'join':
        return { ...plan, conjuncts: plan.conjuncts.map(keyedCondition) };
      case 'filter':
        return {
          ...plan,
          conjuncts: plan.conjuncts.map((each) => (comparesColumns(each) ? keyedCondition(each) : each)),
        };
      case 'aggregate':
        return this.aggregate({ ...plan, calls: plan.calls.map(orderedByKeys) });
      case 'window':
        return { ...plan, calls: plan.calls.map(windowByKeys) };
      case 'setOperation':
        return this.setOperation(plan);
      default:
        return plan;
    }
  };

  private readonly expr = (original: Expr): Expr => {
    const expr = mapOperands(original, this.expr, this.plan);
    if (expr.kind === 'subquery') return this.subquery(expr);
    return expr.kind === 'call' && isCall(expr, 'is_distinct_from')
      ? { ...expr, args: expr.args.map(comparisonKey) }
      : expr;
  };

  /** SOME is TRUE if a row matches, and else UNKNOWN if one might. */
  private subquery(expr: Subquery): Expr {
    if (expr.mode !== 'some' || !expr.operands.some(({ type }) => isEncoded(type))) return expr;
    const pairs = outputColumns(expr.plan).map((column, index) =>
      apply(expr.comparison, types.boolean, required(expr.operands[index]), columnRef(column)),
    );
    const [connective, type] = [expr.comparison === '<>' ? 'or' : 'and', types.boolean];
    const exists = (condition: Expr): Expr => ({
      kind: 'subquery',
      mode: 'exists',
      type,
      plan: { kind: 'filter', input: expr.plan, conjuncts: [condition] },
    });
    const matches = exists(apply(connective, type, ...pairs.map(keyedCondition)));
    const might = exists(apply('is_null', type, apply(connective, type, ...pairs)));
    return apply('case', type, matches, literal(true, type), might, literal(null, type), literal(false, type));
  }

  /** Groups by the keys, and shows one of each group's values. */
  private aggregate(plan: Aggregate): Plan {
    const encoded = plan.keys.filter(({ type }) => isEncoded(type));
    if (encoded.length === 0) return plan;
    const proxies = new Map(
      encoded.map((column) => [
        column.id,
        { column, key: this.columns.create('key', types.binary), value: this.columns.create('value', column.type) },
      ]),
    );
    const keyItems = Array.from(proxies.values(), ({ column, key }) => ({
      column: key,
      expr: comparisonKey(columnRef(column)),
    }));
    const regrouped = (expr: Expr): Expr => {
      const key = expr.kind === 'column' ? proxies.get(expr.id)?.key : undefined;
      return key ? columnRef(key) : expr;
    };
    const input: Aggregate = {
      kind: 'aggregate',
      input: {
        kind: 'project',
        input: plan.input,
        items: [...outputColumns(plan.input).map(passThrough), ...keyItems],
      },
      keys: plan.keys.map((column) => proxies.get(column.id)?.key ?? column),
      groupingSets: plan.groupingSets?.map((set) => set.map((id) => proxies.get(id)?.key.id ?? id)),
      calls: [
        ...plan.calls.map((call) =>
          call.operator === 'grouping' ? { ...call, args: call.args.map(regrouped) } : call,
        ),
        ...Array.from(proxies.values(), ({ column, value }) => ({
          column: value,
          operator: 'first',
          args: [columnRef(column)],
        })),
      ],
    };
    const items = outputColumns(plan).map((column) => {
      const proxy = proxies.get(column.id);
      if (!proxy) return passThrough(column);
      const isLeftOut = apply('is_null', types.boolean, columnRef(proxy.key));
      return {
        column,
        expr: apply('case', column.type, isLeftOut, literal(null, column.type), columnRef(proxy.value)),
      };
    });
    return { kind: 'project', input, items };
  }

  private setOperation(plan: SetOperation): Plan {
    const { operation, all, inputs, columns } = plan;
    if ((operation === 'union' && all) || !columns.some(({ type }) => isEncoded(type))) return plan;
    const distinct = (input: Plan): Plan =>
      this.aggregate({ kind: 'aggregate', input, keys: outputColumns(input), calls: [] });
    if (operation === 'union') return distinct({ ...plan, all: true });
    // Numbered, the copies of a row are distinct rows.
    const result = inputs
      .map((input) => (all ? this.numbered(input) : input))
      .reduce((left, right) => {
        const conjuncts = outputColumns(left).map((column, index) => {
          const pair = [column, required(outputColumns(right)[index])].map((each) => comparisonKey(columnRef(each)));
          return apply('not', types.boolean, apply('is_distinct_from', types.boolean, ...pair));
        });
        const kept: Plan = { kind: 'join', type: operation === 'intersect' ? 'semi' : 'anti', left, right, conjuncts };
        return all ? this.numbered(keep(kept, outputColumns(kept).slice(0, -1))) : kept;
      });
    const items = columns.map((column, index) => ({ column, expr: columnRef(required(outputColumns(result)[index])) }));
    const renamed: Plan = { kind: 'project', input: result, items };
    return all ? renamed : distinct(renamed);
  }

  private numbered(input: Plan): Plan {
    const partitionBy = outputColumns(input).map((column) => comparisonKey(columnRef(column)));
    const column = this.columns.create('copy', types.bigint);
    return { kind: 'window', input, calls: [{ column, operator: 'row_number', args: [], partitionBy, orderBy: [] }] };
  }
}

const comparesColumns = (expr: Expr): boolean =>
  expr.kind === 'call' && expr.args.every(({ kind }) => kind !== 'literal');

/** Under DISTINCT, DuckDB orders only by the arguments themselves; the host then does it. */
const orderedByKeys = <T extends AggregateCall>(call: T): T =>
  call.order && !call.distinct ? { ...call, order: sortKeys(call.order) } : call;

const windowByKeys = (call: WindowCall): WindowCall => ({
  ...orderedByKeys(call),
  partitionBy: call.partitionBy.map(comparisonKey),
  orderBy: sortKeys(call.orderBy),
});
