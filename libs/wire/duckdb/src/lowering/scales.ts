import {
  type AggregateCall,
  type Call,
  type Column,
  columnRef,
  type ColumnId,
  digitsOf,
  type Expr,
  type Input,
  mapOperands,
  mapPlan,
  MAX_DIGITS,
  outputColumns,
  type Plan,
  type Recursive,
} from '@trivium/algebra';
import { notSupported, required } from '@trivium/errors';
import { isOpenDecimal } from '@trivium/sqlgen';
import { type DataType, Decimal, types, type Value } from '@trivium/values';
import { checkHeld } from '../decimals';

/** For decimals that are only worked out as the statement runs. One with more places is refused. */
const UNKNOWN_SCALE = 18;

const scaleOf = (type: DataType): number => (type.kind === 'decimal' ? (type.scale ?? 0) : 0);

export const scaleOfValue = (value: Value | undefined): number => (value instanceof Decimal ? value.scale : 0);

/** `scale` counts where the type has none of its own. */
function closed(type: DataType, scale: number): DataType {
  if (type.kind !== 'decimal' || !isOpenDecimal(type)) return type;
  const places = type.precision === undefined ? scale : scaleOf(type);
  if (places > MAX_DIGITS) throw notSupported(`Merging decimals with more than ${MAX_DIGITS} places`);
  return { ...type, precision: MAX_DIGITS, scale: places };
}

const apply = (operator: string, arg: Expr, type: DataType): Expr => ({ kind: 'call', operator, args: [arg], type });

const castTo = (expr: Expr, type: DataType): Expr =>
  type.kind === 'decimal' && scaleOf(expr.type) !== scaleOf(type) ? apply('cast', expr, type) : expr;

const greatestScale = (items: readonly { readonly type: DataType }[]): number =>
  items.reduce((most, { type }) => Math.max(most, scaleOf(type)), 0);

const choosers = new Set(['case', 'coalesce', 'greatest', 'least', 'lag', 'lead']);

const aligned = (operator: string, args: readonly Expr[], type: DataType): readonly Expr[] =>
  choosers.has(operator) ? args.map((arg) => (arg.type.kind === 'decimal' ? castTo(arg, type) : arg)) : args;

/** The most places that the data has. */
export interface DataScales {
  readonly inputs: readonly (readonly number[])[];
  readonly parameters: readonly number[];
}

/** Gives every open decimal in a plan 38 digits and a scale, which comes from the data where its type has none. */
export function closeDecimals(plan: Plan, scales: DataScales): Plan {
  const input = new Closer(scales).plan(plan);
  const wereOpen = outputColumns(plan).map(({ type }) => isOpenDecimal(type));
  const asText = (expr: Expr): Expr =>
    apply(scaleOf(expr.type) === UNKNOWN_SCALE ? 'trimmed_text' : 'cast', expr, types.text);
  return wereOpen.includes(true)
    ? convertColumns(input, (expr, index) => (wereOpen[index] ? asText(expr) : expr))
    : input;
}

/** The columns keep their ids. */
const convertColumns = (input: Plan, convert: (column: Expr, index: number) => Expr): Plan => ({
  kind: 'project',
  input,
  items: outputColumns(input).map((column, index) => {
    const expr = convert(columnRef(column), index);
    return { column: { ...column, type: expr.type }, expr };
  }),
});

class Closer {
  private readonly columnScales = new Map<ColumnId, number>();
  private readonly workingTables = new Map<number, readonly Column[]>();

  constructor(private readonly scales: DataScales) {}

  readonly plan = (original: Plan): Plan => {
    if (original.kind === 'recursive') return this.recursive(original);
    const plan = mapPlan(original, this.plan, this.expr);
    switch (plan.kind) {
      case 'input':
        return this.input(plan);
      case 'workingTable':
        return { ...plan, columns: this.lineUp(plan.columns, [required(this.workingTables.get(plan.of))]) };
      case 'values': {
        const columns = this.lineUp(plan.columns, plan.rows);
        return {
          ...plan,
          columns,
          rows: plan.rows.map((row) => row.map((cell, index) => castTo(cell, required(columns[index]).type))),
        };
      }
      case 'project':
        return {
          ...plan,
          items: plan.items.map(({ column, expr }) => ({ column: this.define(column, scaleOf(expr.type)), expr })),
        };
      case 'aggregate':
        return { ...plan, keys: plan.keys.map(this.reference), calls: plan.calls.map(this.aggregate) };
      case 'window':
        return { ...plan, calls: plan.calls.map(this.aggregate) };
      case 'unnest':
        return { ...plan, element: this.define(plan.element, UNKNOWN_SCALE) };
      case 'setOperation': {
        const columns = this.lineUp(plan.columns, plan.inputs.map(outputColumns));
        return { ...plan, columns, inputs: plan.inputs.map((input) => conform(input, columns)) };
      }
      default:
        return plan;
    }
  };

  private readonly expr = (original: Expr): Expr => {
    const expr = mapOperands(original, this.expr, this.plan);
    if (expr.kind === 'literal' && expr.type.kind === 'decimal' && expr.value instanceof Decimal) checkHeld(expr.value);
    if (expr.kind === 'call' && !choosers.has(expr.operator) && expr.args.some(isHeld))
      return held({ ...expr, args: expr.args.map(unheld) });
    if (!isOpenDecimal(expr.type)) return expr;
    switch (expr.kind) {
      case 'column':
        return this.reference(expr);
      case 'literal':
        return { ...expr, type: closed(expr.type, scaleOfValue(expr.value)) };
      case 'parameter':
        return { ...expr, type: closed(expr.type, this.scales.parameters[expr.index] ?? 0) };
      case 'subquery':
        return { ...expr, type: closed(expr.type, greatestScale(outputColumns(expr.plan))) };
      case 'call':
        return closeCall(expr);
    }
  };

  private readonly reference = <T extends Pick<Column, 'id' | 'type'>>(column: T): T => ({
    ...column,
    type: closed(column.type, this.columnScales.get(column.id) ?? 0),
  });

  private readonly aggregate = <T extends AggregateCall>(call: T): T => {
    if (!isOpenDecimal(call.column.type)) return call;
    const column = this.define(call.column, greatestScale(call.args));
    return { ...call, column, args: aligned(call.operator, call.args, column.type) };
  };

  private define(column: Column, scale: number): Column {
    this.columnScales.set(column.id, scale);
    return this.reference(column);
  }

  private lineUp(columns: readonly Column[], rows: readonly (readonly { readonly type: DataType }[])[]): Column[] {
    return columns.map((column, index) => this.define(column, greatestScale(rows.flatMap((row) => row[index] ?? []))));
  }

  private input(input: Input): Plan {
    if (!input.columns.some(({ type }) => isOpenDecimal(type))) return input;
    const columns = input.columns.map((column, index) =>
      this.define(column, this.scales.inputs[input.index]?.[index] ?? 0),
    );
    return convertColumns(input, (expr, index) =>
      isOpenDecimal(expr.type) ? apply('read_decimal', expr, required(columns[index]).type) : expr,
    );
  }

  /** The step may need more places than the seed, but not more than itself. */
  private recursive(plan: Recursive): Plan {
    const seed = this.plan(plan.seed);
    const stepOver = (columns: readonly Column[]): Plan => (
      this.workingTables.set(plan.id, columns),
      this.plan(plan.step)
    );
    const first = stepOver(outputColumns(seed));
    const columns = this.lineUp(plan.columns, [seed, first].map(outputColumns));
    const step = plan.columns.some(({ type }) => isOpenDecimal(type)) ? stepOver(columns) : first;
    if (outputColumns(step).some(({ type }, index) => scaleOf(type) > scaleOf(required(columns[index]).type))) {
      throw notSupported('Merging a recursive query whose decimals gain places', {
        hint: 'Cast them to a DECIMAL with a scale.',
      });
    }
    return { ...plan, columns, seed: conform(seed, columns), step: conform(step, columns) };
  }
}

const conform = (input: Plan, columns: readonly Column[]): Plan =>
  convertColumns(input, (expr, index) => castTo(expr, required(columns[index]).type));

/** The scale of a result that the operator fixes by itself. */
function ownScale({ operator, args: [, places] }: Call): number | undefined {
  if (operator === 'ceil' || operator === 'floor') return 0;
  const isRounding = operator === 'round' || operator === 'truncate';
  return isRounding && places?.kind === 'literal' ? Math.max(0, Number(places.value)) : undefined;
}

const isHeld = (expr: Expr): expr is Call => expr.kind === 'call' && expr.operator === 'hold_decimal';

/** A decimal that the host works out stays there, exact, through the calls around it. */
const unheld = (expr: Expr): Expr => (isHeld(expr) ? required(expr.args[0]) : expr);

const held = (call: Call): Expr =>
  isOpenDecimal(call.type)
    ? apply('hold_decimal', call, closed(call.type, Math.min(ownScale(call) ?? Infinity, UNKNOWN_SCALE)))
    : call;

function closeCall(call: Call): Expr {
  const { operator, args } = call;
  if (!args.some(({ type }) => digitsOf(type) ?? type.kind === 'null') || operator === 'item') return held(call);
  const natural =
    operator === 'nullif'
      ? greatestScale(args.slice(0, 1))
      : operator === '*'
        ? args.reduce((sum, { type }) => sum + scaleOf(type), 0)
        : greatestScale(args);
  const type = closed(call.type, Math.min(natural, ownScale(call) ?? natural));
  return { ...call, type, args: aligned(operator, args, type) };
}
