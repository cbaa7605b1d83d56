import { type AggregateCall, call, cast, deviation, type Expr, literal } from '@trivium/algebra';
import { asExpr, asNumber, compileOnValues, type Environment, not, type Test, toDouble } from '@trivium/documents';
import { documentOf, isFloat, isInteger, isList, notNull, types } from '@trivium/values';
import { isAbsent, isOrdinary, isPresent } from '../tables/filter';
import { isNumberTerm, widened } from './operators/numbers';
import { asScalar, integer } from './operators/operands';
import { isCollated } from './site';
import { constant, deferred, intTest, mapLeaves, type Scalar, scalar, someTerm, type Term, termAt } from './term';

export type AggregateRequest = Pick<AggregateCall, 'operator' | 'args' | 'filter' | 'distinct'> & {
  /** It takes the rows in the order of the pipeline. */
  readonly isOrdered?: boolean;
};

/** The rows that an accumulator takes in: a group, a window's frame, or the matches of a `$lookup`. */
export interface Rows {
  aggregate(request: AggregateRequest): Expr;
  /** The value in the first or the last of them. Only a group has this, and takes arrays. */
  edge?(end: 'first' | 'last', expr: Expr): Expr;
}

const over = (rows: Rows, operator: string, expr: Expr, filter: Test = true): Expr =>
  rows.aggregate({ operator, args: [expr], filter: filter === true ? undefined : asExpr(filter) });

const countOf = (rows: Rows): Expr => rows.aggregate({ operator: 'count', args: [] });

/** The sum of nothing is the int 0, and that of ints an int if it fits. */
function sumOf(input: Scalar, rows: Rows): Scalar {
  const { expr } = input;
  if (expr.kind === 'literal' && expr.value === 1 && expr.type.kind === 'integer') return scalar(countOf(rows), true);
  const total = over(rows, 'sum', isFloat(expr.type) ? widened(expr) : expr);
  const test = intTest(input);
  const isInt =
    typeof test === 'boolean'
      ? test || isAbsent(total)
      : not(call('is_false', [over(rows, 'bool_and', test, isPresent(expr))]));
  return scalar(call('coalesce', [total, integer(0)]), isInt);
}

const MEAN = documentOf({ $cond: ['$$count', documentOf({ $divide: ['$$total', '$$count'] }), null] });

/** SQL's quotient of decimals has fewer digits than MongoDB's. */
function meanOf(input: Scalar, rows: Rows, environment: Environment): Term {
  if (input.expr.type.kind !== 'decimal') return scalar(over(rows, 'avg', input.expr));
  const divide = compileOnValues(MEAN, environment, ['total', 'count']);
  return deferred([sumOf(input, rows), scalar(over(rows, 'count', input.expr))], (values) => divide(new Map(), values));
}

/** NaN is MongoDB's least number and SQL's greatest. */
function extremeOf(operator: 'min' | 'max', { expr, isInt }: Scalar, rows: Rows): Term {
  const ordinary = isOrdinary(expr);
  const others = over(rows, operator, expr, ordinary);
  const nan = ordinary === true ? undefined : over(rows, 'max', expr, not(ordinary));
  const extreme = nan ? call('coalesce', operator === 'min' ? [nan, others] : [others, nan]) : others;
  if (typeof isInt === 'boolean') return scalar(extreme, isInt);
  return scalar(extreme, call('is_true', [call('=', [extreme, over(rows, operator, expr, isInt)])]));
}

function percentilesOf(options: Term | undefined, rows: Rows): Term | undefined {
  const [input, shares] = [asScalar(termAt(options, ['input'])), termAt(options, ['p'])];
  if (!input || !isNumberTerm(input) || shares?.kind !== 'constant') return undefined;
  const value = cast(input.expr, types.double);
  const at = (share: number): Scalar =>
    scalar(
      rows.aggregate({
        operator: 'percentile_disc',
        args: [value, literal(share, types.double)],
        filter: asExpr(isOrdinary(value)),
      }),
    );
  if (!isList(shares.value)) return at(0.5);
  return deferred(shares.value.map(asNumber).map(toDouble).map(at), (found) => found.map((each) => each ?? null));
}

function arrayOf(distinct: boolean, input: Scalar, rows: Rows): Term | undefined {
  const { expr, missing } = input;
  if (!rows.edge || expr.kind === 'literal') return undefined;
  // The elements would come out as longs.
  if (input.isInt !== false && !(isInteger(expr.type) && expr.type.kind !== 'bigint')) return undefined;
  const filter = missing === false ? undefined : asExpr(not(missing));
  const found = rows.aggregate({ operator: 'array_agg', args: [expr], distinct, filter, isOrdered: !distinct });
  const array = filter ? call('coalesce', [found, literal([], found.type)]) : found;
  const size = (): Expr => {
    const values = rows.aggregate({ operator: 'count', args: distinct ? [expr] : [], distinct, filter });
    if (!distinct || !expr.type.nullable) return values;
    const hasNull = over(rows, 'bool_or', asExpr(isAbsent(expr)), not(missing));
    return call('+', [values, call('case', [hasNull, integer(1), integer(0)])]);
  };
  return { kind: 'cell', expr: array, missing: false, size: size() };
}

function edgeOf(end: 'first' | 'last', input: Term, rows: Rows): Term | undefined {
  const edge = rows.edge?.bind(rows);
  if (!edge || input.kind === 'deferred' || someTerm(input, (part) => part.kind === 'fields' && part.missing !== false))
    return undefined;
  if (input.kind === 'constant') return constant(input.value ?? null);
  const test = (each: Test): Test =>
    typeof each === 'boolean' ? each : { ...edge(end, each), type: notNull(types.boolean) };
  return mapLeaves(input, (leaf) =>
    leaf.kind === 'scalar'
      ? { ...leaf, expr: edge(end, leaf.expr), missing: leaf !== input && test(leaf.missing), isInt: test(leaf.isInt) }
      : undefined,
  );
}

/** Undefined where SQL has no aggregates that mean the same. */
export function lowerAccumulator(
  name: string,
  term: Term | undefined,
  environment: Environment,
  rows: Rows,
): Term | undefined {
  if (name === '$count') return scalar(countOf(rows), true);
  if (name === '$first' || name === '$last') return term && edgeOf(name === '$first' ? 'first' : 'last', term, rows);
  if (name === '$median' || name === '$percentile') return rows.edge && percentilesOf(term, rows);
  const input = asScalar(term);
  if (!input || input.expr.type.kind === 'null') return undefined;
  switch (name) {
    case '$sum':
      return isNumberTerm(input) ? sumOf(input, rows) : undefined;
    case '$avg':
      return isNumberTerm(input) ? meanOf(input, rows, environment) : undefined;
    case '$min':
    case '$max':
      return isCollated(input, environment) ? extremeOf(name === '$min' ? 'min' : 'max', input, rows) : undefined;
    case '$stdDevPop':
    case '$stdDevSamp':
      return isNumberTerm(input)
        ? scalar(deviation(input.expr, name === '$stdDevSamp', (...each) => over(rows, ...each)))
        : undefined;
    case '$push':
    case '$addToSet':
      return isCollated(input, environment) ? arrayOf(name === '$addToSet', input, rows) : undefined;
    default:
      return undefined;
  }
}
