import {
  type Aggregate,
  type AggregateCall,
  call,
  cast,
  type Column,
  type ColumnFactory,
  columnRef,
  type Expr,
  isWrite,
  literal,
  mapOperands,
  mapPlan,
  mapWrite,
  outputColumns,
  passThrough,
  type Plan,
  project,
  type SetOperation,
  type SortKey,
  type Subquery,
  walk,
  type WindowCall,
  type Write,
} from '@trivium/algebra';
import { notSupported, required } from '@trivium/errors';
import { type Collation, collationOf, types, withNullable } from '@trivium/values';

const ORDERINGS = new Set(['<', '<=', '>', '>=']);
const EQUALITIES = new Set(['=', '<>', 'is_distinct_from', 'in']);
const MATCHES = new Set(['like', 'starts_with', 'ends_with']);

const labelsOf = (labels: readonly string[]): Expr => literal(labels, types.array(types.text));

/** A value whose own order, by number or by code point, is the collation's. */
function keyIn(collation: Collation | undefined, expr: Expr): Expr {
  if (!collation) return expr;
  if (collation.kind === 'enum') return call('enum_position', [expr, labelsOf(collation.labels)]);
  return call(collation.asciiOnly ? 'fold_ascii' : 'fold_case', [expr]);
}

const orderKey = (expr: Expr): Expr => keyIn(collationOf(expr.type), expr);

const isCaseless = ({ type }: Expr | Column): boolean => collationOf(type)?.kind === 'caseless';

/** Two labels of an enum are equal only if their texts are. */
const equalityKey = (expr: Expr): Expr => (isCaseless(expr) ? orderKey(expr) : expr);

const sortKeys = (keys: readonly SortKey[]): SortKey[] => keys.map((key) => ({ ...key, expr: orderKey(key.expr) }));

/** The collation in which the operands of a comparison meet, if any has one that matters to it. */
function collationFor(operator: string, operands: readonly Expr[]): Collation | undefined {
  if (!operands.every(({ type }) => type.kind === 'text')) return undefined;
  const collation = operands.map(({ type }) => collationOf(type)).find((each) => each !== undefined);
  if (ORDERINGS.has(operator)) return collation;
  return collation?.kind === 'caseless' && (EQUALITIES.has(operator) || MATCHES.has(operator)) ? collation : undefined;
}

/**
 * Enums and citext compare as they do at their source. Every comparison, sort and group of them is put in terms of a key,
 * before any rule runs, so that no rule and no engine need know of them.
 *
 *   rating <= 'PG-13'   =>   enum_position(rating) <= 3
 *   GROUP BY email      =>   GROUP BY fold_case(email), showing min(email)
 */
export function withoutCollations(root: Plan | Write, columns: ColumnFactory): Plan | Write {
  let hasAny = false;
  const note = (plan: Plan): void => {
    if (plan.kind === 'scan' || plan.kind === 'tableFunction')
      hasAny ||= plan.columns.some(({ type }) => collationOf(type));
  };
  walk(root, { plan: note, expr: ({ type }) => void (hasAny ||= collationOf(type) !== undefined) });
  if (!hasAny) return root;
  const { plan, expr } = new KeyRewriter(columns);
  return isWrite(root) ? mapWrite(root, plan, expr) : plan(root);
}

class KeyRewriter {
  private readonly definitions = new Map<Plan, Plan>();

  constructor(private readonly columns: ColumnFactory) {}

  readonly plan = (original: Plan): Plan => {
    const plan = mapPlan(original, this.plan, this.expr);
    switch (plan.kind) {
      case 'shared': {
        const definition = this.definitions.get(plan.definition) ?? this.plan(plan.definition);
        this.definitions.set(plan.definition, definition);
        return { ...plan, definition };
      }
      case 'sort':
        return { ...plan, keys: sortKeys(plan.keys) };
      case 'aggregate':
        return this.grouped({ ...plan, calls: plan.calls.map(aggregated) });
      case 'window':
        return { ...plan, calls: plan.calls.map(windowed) };
      case 'setOperation':
        return this.setOperation(plan);
      default:
        return plan;
    }
  };

  readonly expr = (original: Expr): Expr => {
    const expr = mapOperands(original, this.expr, this.plan);
    if (expr.kind === 'subquery') return this.subquery(expr);
    if (expr.kind !== 'call') return expr;
    const { operator, args } = expr;
    if (operator === 'in_array' && args.some(isCaseless)) return caselessMember(args);
    if ((operator === 'greatest' || operator === 'least') && collationOf(expr.type)) return extreme(operator, args);
    // The third operand of LIKE is its escape.
    const compared = MATCHES.has(operator) ? args.slice(0, 2) : args;
    const collation = collationFor(operator, compared);
    if (!collation) return expr;
    return { ...expr, args: [...compared.map((arg) => keyIn(collation, arg)), ...args.slice(compared.length)] };
  };

  private subquery(expr: Subquery): Expr {
    if (expr.mode !== 'some') return expr;
    const pairs = outputColumns(expr.plan).map((column, index) => {
      const pair = [required(expr.operands[index]), columnRef(column)];
      const collation = collationFor(expr.comparison, pair);
      const [operand, value] = pair.map((each) => keyIn(collation, each));
      return { operand: required(operand), value: required(value), collation };
    });
    if (!pairs.some(({ collation }) => collation)) return expr;
    const items = pairs.map(({ value }) => ({ column: this.columns.create('key', value.type), expr: value }));
    return { ...expr, operands: pairs.map(({ operand }) => operand), plan: project(expr.plan, items) };
  }

  private grouped(plan: Aggregate): Plan {
    const folded = plan.keys.filter(isCaseless).map((column) => {
      const expr = equalityKey(columnRef(column));
      const shown = this.columns.create(column.name, withNullable(types.text, true));
      return { column, shown, key: { column: this.columns.create('key', expr.type), expr } };
    });
    if (folded.length === 0) return plan;
    if (plan.groupingSets)
      throw notSupported('ROLLUP, CUBE or GROUPING SETS of a citext', { hint: 'Group by its LOWER.' });
    const of = ({ id }: Column): (typeof folded)[number] | undefined => folded.find(({ column }) => column.id === id);
    const groups: Aggregate = {
      kind: 'aggregate',
      input: project(plan.input, [...outputColumns(plan.input).map(passThrough), ...folded.map(({ key }) => key)]),
      keys: plan.keys.map((column) => of(column)?.key.column ?? column),
      calls: [
        ...plan.calls,
        ...folded.map(({ column, shown }) => ({ column: shown, operator: 'min', args: [columnRef(column)] })),
      ],
    };
    return project(
      groups,
      outputColumns(plan).map((column) => ({ column, expr: columnRef(of(column)?.shown ?? column) })),
    );
  }

  private setOperation(plan: SetOperation): Plan {
    const { operation, all, inputs, columns } = plan;
    if ((operation === 'union' && all) || !columns.some(isCaseless)) return plan;
    if (all) throw notSupported(`${operation.toUpperCase()} ALL of a citext`, { hint: 'Cast it to TEXT.' });
    const distinct = (input: Plan): Plan => this.grouped({ kind: 'aggregate', input, keys: columns, calls: [] });
    if (operation === 'union') return distinct({ ...plan, all: true });
    const kept = inputs.reduce((left, right) => {
      const conjuncts = columns.map((column, index) => {
        const pair = [left, right].map((side) => columnRef(required(outputColumns(side)[index])));
        const collation = isCaseless(column) ? collationOf(column.type) : undefined;
        return call('not', [
          call(
            'is_distinct_from',
            pair.map((each) => keyIn(collation, each)),
          ),
        ]);
      });
      return { kind: 'join', type: operation === 'intersect' ? 'semi' : 'anti', left, right, conjuncts };
    });
    const items = columns.map((column, index) => ({ column, expr: columnRef(required(outputColumns(kept)[index])) }));
    return distinct(project(kept, items));
  }
}

function caselessMember([value, array]: readonly Expr[]): Expr {
  const collation = collationOf(required(value).type);
  const folded = call('fold_elements', [
    required(array),
    literal(collation?.kind === 'caseless' && collation.asciiOnly, types.boolean),
  ]);
  return call('in_array', [keyIn(collation, required(value)), folded]);
}

/** GREATEST and LEAST, which pass over NULLs. */
function extreme(operator: string, args: readonly Expr[]): Expr {
  const collation = args.map(({ type }) => collationOf(type)).find((each) => each !== undefined);
  const best = call(
    operator,
    args.map((arg) => keyIn(collation, arg)),
  );
  return call(
    'case',
    args.flatMap((arg) => [call('=', [keyIn(collation, arg), best]), cast(arg, types.text)]),
  );
}

function aggregated<T extends AggregateCall>(given: T): T {
  const [arg] = given.args;
  // Under DISTINCT an engine orders only by the argument itself.
  const ordered = given.order && !given.distinct ? { ...given, order: sortKeys(given.order) } : given;
  if (!arg || !collationOf(arg.type)) return ordered;
  if (given.operator === 'min' || given.operator === 'max')
    return { ...given, operator: `${given.operator}_by`, args: [arg, orderKey(arg)], distinct: false };
  return given.operator === 'count' && given.distinct ? { ...given, args: [equalityKey(arg)] } : ordered;
}

const windowed = (given: WindowCall): WindowCall => ({
  ...aggregated(given),
  partitionBy: given.partitionBy.map(equalityKey),
  orderBy: sortKeys(given.orderBy),
});
