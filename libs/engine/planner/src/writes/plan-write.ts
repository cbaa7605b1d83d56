import {
  type Delete,
  type Expr,
  filter,
  type Insert,
  type KeyedWrite,
  literal,
  mapWrite,
  type Merge,
  outputColumns,
  partsOf,
  type Plan,
  targetOf,
  type Update,
  type Write,
} from '@trivium/algebra';
import { types } from '@trivium/values';
import { partition } from '../analysis/collections';
import { mapSubqueries, subqueriesIn, usedBy } from '../analysis/expressions';
import { exactly, isClosed, mapChildren, readsOnly, sourcesOf } from '../analysis/plans';
import type { PlanningContext } from '../context';
import { optimize, planQuery } from '../plan-query';
import { normalizer } from '../rewrite/program';
import { planOfChoice } from '../search/memo';
import { exactnessOf, expressionRefusal } from '../search/support';
import { boundInputsOf } from '../staging/fragments';
import { Stager } from '../staging/stager';
import type { Step } from '../steps';
import {
  changesStep,
  hasFeature,
  keyFieldsOf,
  lacksReturning,
  locksRows,
  resultColumns,
  writeOfInput,
} from './changes';
import { planKeyedWrite } from './keyed';
import { planEchoedInsert } from './returning';
import { withoutOnConflict } from './upsert';

/** Rows that travel with a write are held in memory, and have no index there for a correlated subquery to use. */
const MAX_SHIPPED_ROWS = 200_000;
const MAX_SHIPPED_ROWS_PER_LOOKUP = 2000;

function oneStatement(root: Write, shipped: ReadonlyMap<number, Step>, context: PlanningContext): Step {
  return {
    kind: 'fragment',
    fragment: { kind: 'relational', source: targetOf(root).namespace.source, root },
    columns: resultColumns(root, context),
    estimatedRows: 1,
    inputs: new Map([...boundInputsOf(root, context), ...shipped]),
  };
}

function planRowsWrite(write: Insert | KeyedWrite, context: PlanningContext): Step {
  if ('key' in write && write.locksOnly && !locksRows(write.entity, context))
    return {
      kind: 'constant',
      columns: resultColumns(write, context),
      estimatedRows: 1,
      rows: [[literal(0n, types.bigint)]],
    };
  const { input, ...rest } = write;
  const { source } = write.entity.namespace;
  const columns = outputColumns(input);
  const fragment = writeOfInput(rest, columns, context);
  const choice = optimize(input, context);
  const chosen = exactly(planOfChoice(choice), columns);
  const whole = choice.kind === 'transfer' || sourcesOf(chosen).size === 0 ? chosen : undefined;
  if (whole && context.support.runs(source, whole)) return oneStatement({ ...write, input: whole }, new Map(), context);
  const rows = new Stager(context).stage(choice, columns);
  return changesStep(write, input, rows, [{ fragment, positions: [...columns.keys()] }], context);
}

/** Puts an `input` in the place of each part of a write that its source cannot run. */
class Shipper {
  readonly shipped = new Map<number, Plan>();
  isTooMuch = false;

  constructor(
    private readonly source: string,
    private readonly context: PlanningContext,
  ) {}

  ship(plan: Plan, maxRows = MAX_SHIPPED_ROWS): Plan {
    const { support, estimator } = this.context;
    if (support.runs(this.source, plan)) return plan;
    if (isClosed(plan)) {
      const index = this.context.newInputIndex();
      this.shipped.set(index, plan);
      this.isTooMuch ||= estimator.rows(plan) > maxRows;
      return { kind: 'input', index, columns: outputColumns(plan) };
    }
    if (plan.kind !== 'filter' || !isClosed(plan.input))
      return mapChildren(plan, (child) => this.ship(child, MAX_SHIPPED_ROWS_PER_LOOKUP));
    const [own, correlated] = partition(plan.conjuncts, (conjunct) => readsOnly(conjunct, plan.input));
    const above: Plan = { kind: 'filter', input: filter(plan.input, own), conjuncts: correlated };
    return mapChildren(above, (child) => this.ship(child, MAX_SHIPPED_ROWS_PER_LOOKUP));
  }
}

function takesMerge({ target: { entity }, clauses, isJoin, returning }: Merge, context: PlanningContext): boolean {
  if (isJoin) return hasFeature(entity, 'joinedWrites', context);
  const { writes } = context.support.capabilitiesOf(entity.namespace.source);
  // A source's own MERGE knows only its tables, and only what the standard first had.
  return writes.includes('merge') && entity.kind === 'table' && !returning && !clauses.some((each) => each.bySource);
}

/** Whether a value reads a column that an earlier assignment of the same UPDATE changes. */
const readsAssigned = ({ target, assignments }: Update): boolean =>
  assignments.some(({ value }, index) => {
    const earlier = assignments.slice(0, index).map(({ field }) => field.name);
    return value && target.columns.some(({ id, field }) => earlier.includes(field.name) && usedBy(value).has(id));
  });

function runsAtSource(write: Update | Delete | Merge, context: PlanningContext): boolean {
  const { support } = context;
  const { source } = write.target.entity.namespace;
  const can = support.capabilitiesOf(source);
  const takesIt = write.kind === 'merge' ? takesMerge(write, context) : can.writes.includes(write.kind);
  if (!takesIt || lacksReturning(write, context)) return false;
  if (write.kind === 'update' && can.lacks?.includes('simultaneousAssignments') && readsAssigned(write)) return false;
  const { inputs, exprs } = partsOf(write);
  const conjuncts = new Set(write.kind === 'merge' ? [] : write.conjuncts);
  const isExact = (expr: Expr): boolean =>
    conjuncts.has(expr) ? exactnessOf(can, expr, write.target) === 'exact' : !expressionRefusal(can, expr);
  const plans = [...inputs, ...exprs.flatMap(subqueriesIn).map(({ plan }) => plan)];
  return exprs.every(isExact) && plans.every((plan) => support.runs(source, plan));
}

function planSearchedWrite(original: Update | Delete | Merge, context: PlanningContext): Step {
  const { entity } = original.target;
  const shipper = new Shipper(entity.namespace.source, context);
  const { plan: normalize, expr: simplify } = normalizer(context);
  const prepare = (plan: Plan): Plan => shipper.ship(exactly(normalize(plan), outputColumns(plan)));
  const write = mapWrite(original, prepare, (expr) => mapSubqueries(simplify(expr), prepare));
  if (!('target' in write) || !runsAtSource(write, context) || (shipper.isTooMuch && keyFieldsOf(entity, context))) {
    return planKeyedWrite(original, context);
  }
  const read = new Set(partsOf(write).exprs.flatMap((expr) => [...usedBy(expr)]));
  const target = { ...write.target, columns: write.target.columns.filter(({ id }) => read.has(id)) };
  const shipped = new Map([...shipper.shipped].map(([index, plan]) => [index, planQuery(plan, context)]));
  return oneStatement({ ...write, target }, shipped, context);
}

/** The statement with its ON CONFLICT as the source would run it, if the source can. */
function asSourceUpserts(insert: Insert, context: PlanningContext): Insert | undefined {
  if (!hasFeature(insert.entity, 'onConflict', context)) return undefined;
  const { source } = insert.entity.namespace;
  const can = context.support.capabilitiesOf(source);
  const simplified = mapWrite(insert, (plan) => plan, normalizer(context).expr);
  const runs = (expr: Expr): boolean =>
    !expressionRefusal(can, expr) && subqueriesIn(expr).every(({ plan }) => context.support.runs(source, plan));
  return simplified.kind === 'insert' && partsOf(simplified).exprs.every(runs) ? simplified : undefined;
}

function planInsert(insert: Insert, context: PlanningContext): Step {
  const { onConflict } = insert;
  if (!onConflict)
    return lacksReturning(insert, context) ? planEchoedInsert(insert, context) : planRowsWrite(insert, context);
  const native = asSourceUpserts(insert, context);
  return native ? planRowsWrite(native, context) : planWrite(withoutOnConflict(insert, onConflict, context), context);
}

/** One statement at the source wherever that is possible, which reads the rows once and moves none of them. */
export function planWrite(write: Write, context: PlanningContext): Step {
  if ('target' in write) return planSearchedWrite(write, context);
  return write.kind === 'insert' ? planInsert(write, context) : planRowsWrite(write, context);
}
