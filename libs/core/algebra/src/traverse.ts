import { withNullable } from '@trivium/values';
import type { Column, ColumnId, Expr } from './expr';
import type { AggregateCall, FrameBound, Plan, Scan, SortKey, WindowCall } from './plan';
import { type Assignment, isWrite, type Write } from './write';

type Mapper<T> = (node: T) => T;

/** Rebuilds an expression from its direct operands and, for a subquery, its plan. */
export function mapOperands(expr: Expr, onExpr: Mapper<Expr>, onPlan: Mapper<Plan> = (plan) => plan): Expr {
  switch (expr.kind) {
    case 'column':
    case 'literal':
    case 'parameter':
      return expr;
    case 'call':
      return { ...expr, args: expr.args.map((arg) => onExpr(arg)) };
    case 'subquery':
      return expr.mode === 'some'
        ? { ...expr, operands: expr.operands.map((operand) => onExpr(operand)), plan: onPlan(expr.plan) }
        : { ...expr, plan: onPlan(expr.plan) };
  }
}

/** Rebuilds a node from its direct inputs and its own expressions. Every traversal of a plan is made of this. */
export function mapPlan(plan: Plan, onInput: Mapper<Plan>, onExpr: Mapper<Expr> = (expr) => expr): Plan {
  const exprs = (list: readonly Expr[]): Expr[] => list.map((expr) => onExpr(expr));
  switch (plan.kind) {
    case 'scan':
    case 'input':
    case 'shared':
    case 'workingTable':
      return plan;
    case 'values':
      return { ...plan, rows: plan.rows.map(exprs) };
    case 'tableFunction':
      return { ...plan, args: exprs(plan.args) };
    case 'unnest':
      return { ...plan, array: onExpr(plan.array) };
    case 'filter':
      return { ...plan, input: onInput(plan.input), conjuncts: exprs(plan.conjuncts) };
    case 'project':
      return {
        ...plan,
        input: onInput(plan.input),
        items: plan.items.map((item) => ({ ...item, expr: onExpr(item.expr) })),
      };
    case 'join':
      return { ...plan, left: onInput(plan.left), right: onInput(plan.right), conjuncts: exprs(plan.conjuncts) };
    case 'aggregate':
      return { ...plan, input: onInput(plan.input), calls: plan.calls.map((call) => mapCall(call, onExpr)) };
    case 'window':
      return { ...plan, input: onInput(plan.input), calls: plan.calls.map((call) => mapWindowCall(call, onExpr)) };
    case 'sort':
      return { ...plan, input: onInput(plan.input), keys: mapKeys(plan.keys, onExpr) };
    case 'limit':
      return {
        ...plan,
        input: onInput(plan.input),
        offset: plan.offset && onExpr(plan.offset),
        count: plan.count && onExpr(plan.count),
      };
    case 'setOperation':
    case 'transform':
      return { ...plan, inputs: plan.inputs.map((input) => onInput(input)) };
    case 'recursive':
      return { ...plan, seed: onInput(plan.seed), step: onInput(plan.step) };
  }
}

/** As `mapPlan`. The target is not an input. */
export function mapWrite(write: Write, onInput: Mapper<Plan>, onExpr: Mapper<Expr> = (expr) => expr): Write {
  const exprs = (list: readonly Expr[]): Expr[] => list.map((expr) => onExpr(expr));
  const assignments = (list: readonly Assignment[]): Assignment[] =>
    list.map(({ field, value }) => ({ field, value: value && onExpr(value) }));
  switch (write.kind) {
    case 'insert': {
      const { onConflict } = write;
      const inserted = { ...write, input: onInput(write.input) };
      if (!onConflict?.update) return inserted;
      const { update } = onConflict;
      const mapped = { ...update, conjuncts: exprs(update.conjuncts), assignments: assignments(update.assignments) };
      return { ...inserted, onConflict: { ...onConflict, update: mapped } };
    }
    case 'updateByKey':
    case 'deleteByKey':
      return { ...write, input: onInput(write.input) };
    case 'update':
      return { ...write, conjuncts: exprs(write.conjuncts), assignments: assignments(write.assignments) };
    case 'delete':
      return { ...write, conjuncts: exprs(write.conjuncts) };
    case 'merge':
      return {
        ...write,
        using: onInput(write.using),
        conjuncts: exprs(write.conjuncts),
        clauses: write.clauses.map((clause) => ({
          ...clause,
          condition: clause.condition && onExpr(clause.condition),
          assignments: assignments(clause.assignments),
        })),
      };
  }
}

const mapKeys = (keys: readonly SortKey[], onExpr: Mapper<Expr>): SortKey[] =>
  keys.map((key) => ({ ...key, expr: onExpr(key.expr) }));

const mapCall = <T extends AggregateCall>(call: T, onExpr: Mapper<Expr>): T => ({
  ...call,
  args: call.args.map((arg) => onExpr(arg)),
  filter: call.filter && onExpr(call.filter),
  order: call.order && mapKeys(call.order, onExpr),
});

function mapWindowCall(call: WindowCall, onExpr: Mapper<Expr>): WindowCall {
  const bound = (edge: FrameBound): FrameBound => ('offset' in edge ? { ...edge, offset: onExpr(edge.offset) } : edge);
  return {
    ...mapCall(call, onExpr),
    partitionBy: call.partitionBy.map((expr) => onExpr(expr)),
    orderBy: mapKeys(call.orderBy, onExpr),
    frame: call.frame && { ...call.frame, start: bound(call.frame.start), end: bound(call.frame.end) },
  };
}

export interface Parts {
  readonly inputs: readonly Plan[];
  readonly exprs: readonly Expr[];
}

/** A node's direct inputs and its own expressions. */
export function partsOf(node: Plan | Write): Parts {
  const inputs: Plan[] = [];
  const exprs: Expr[] = [];
  const onInput = (input: Plan): Plan => (inputs.push(input), input);
  const onExpr = (expr: Expr): Expr => (exprs.push(expr), expr);
  if (isWrite(node)) mapWrite(node, onInput, onExpr);
  else mapPlan(node, onInput, onExpr);
  return { inputs, exprs };
}

export interface Visitor {
  readonly plan?: (plan: Plan) => void;
  readonly expr?: (expr: Expr) => void;
}

/** Visits every node and expression, parents first, those of subqueries included. */
export function walk(node: Plan | Write, visitor: Visitor, definitions = new Set<Plan>()): void {
  if (!isWrite(node)) visitor.plan?.(node);
  const { inputs, exprs } = partsOf(node);
  for (const expr of exprs) walkExpr(expr, visitor, definitions);
  for (const input of inputs) walk(input, visitor, definitions);
  if (node.kind !== 'shared' || definitions.has(node.definition)) return;
  walk(node.definition, visitor, definitions.add(node.definition));
}

export function walkExpr(expr: Expr, visitor: Visitor, definitions = new Set<Plan>()): void {
  visitor.expr?.(expr);
  if (expr.kind === 'call') for (const arg of expr.args) walkExpr(arg, visitor, definitions);
  if (expr.kind !== 'subquery') return;
  if (expr.mode === 'some') for (const operand of expr.operands) walkExpr(operand, visitor, definitions);
  walk(expr.plan, visitor, definitions);
}

const lockedScansCache = new WeakMap<Plan | Write, readonly Scan[]>();

/** The scans that FOR UPDATE applies to. */
export function lockedScans(root: Plan | Write): readonly Scan[] {
  const known = lockedScansCache.get(root);
  if (known) return known;
  const scans: Scan[] = [];
  walk(root, { plan: (plan) => plan.kind === 'scan' && plan.lock && scans.push(plan) });
  lockedScansCache.set(root, scans);
  return scans;
}

const nullExtended = (plan: Plan): Column[] =>
  outputColumns(plan).map((column) => ({ ...column, type: withNullable(column.type, true) }));

export function outputColumns(plan: Plan): readonly Column[] {
  switch (plan.kind) {
    case 'scan':
    case 'values':
    case 'input':
    case 'tableFunction':
    case 'transform':
    case 'shared':
    case 'setOperation':
    case 'recursive':
    case 'workingTable':
      return plan.columns;
    case 'filter':
    case 'sort':
    case 'limit':
      return outputColumns(plan.input);
    case 'project':
      return plan.items.map((item) => item.column);
    case 'join':
      if (plan.type === 'semi' || plan.type === 'anti') return outputColumns(plan.left);
      return [
        ...(plan.type === 'full' ? nullExtended : outputColumns)(plan.left),
        ...(plan.type === 'inner' ? outputColumns : nullExtended)(plan.right),
      ];
    case 'aggregate':
      return [...plan.keys, ...plan.calls.map((call) => call.column)];
    case 'window':
      return [...outputColumns(plan.input), ...plan.calls.map((call) => call.column)];
    case 'unnest':
      return plan.ordinality ? [plan.element, plan.ordinality] : [plan.element];
  }
}

/** The columns that an expression reads from outside itself. */
export function columnsUsedBy(expr: Expr, used = new Set<ColumnId>()): Set<ColumnId> {
  if (expr.kind === 'column') used.add(expr.id);
  if (expr.kind === 'call') for (const arg of expr.args) columnsUsedBy(arg, used);
  if (expr.kind !== 'subquery') return used;
  if (expr.mode === 'some') for (const operand of expr.operands) columnsUsedBy(operand, used);
  for (const id of outerColumns(expr.plan)) used.add(id);
  return used;
}

const outerColumnsCache = new WeakMap<Plan, ReadonlySet<ColumnId>>();

/** The columns that a plan reads from an enclosing one. Empty unless it is correlated. */
export function outerColumns(plan: Plan): ReadonlySet<ColumnId> {
  const known = outerColumnsCache.get(plan);
  if (known) return known;
  const { inputs, exprs } = partsOf(plan);
  const used = new Set(inputs.flatMap((input) => [...outerColumns(input)]));
  for (const expr of exprs) columnsUsedBy(expr, used);
  if (used.size > 0) for (const input of inputs) for (const { id } of outputColumns(input)) used.delete(id);
  outerColumnsCache.set(plan, used);
  return used;
}
