import type { Call, Expr, FieldStatistics } from '@trivium/algebra';
import { DateValue, Decimal, Double, isList, TimestampValue, type Value } from '@trivium/values';
import { product } from '../analysis/collections';
import { comparisons, isComparison, isConstant, fingerprint, withoutWidening } from '../analysis/expressions';

/** What is known of an expression's values in the tables that it comes from, before any filter. */
export interface Profile {
  readonly distinct: number;
  readonly nullFraction: number;
  readonly bytes: number;
  readonly tableRows: number;
  readonly min?: Value;
  readonly max?: Value;
  /** `distinct` is only the most that it can be: `MOD(id, 2)` gets that of `id`. */
  readonly isUpperBound?: boolean;
  readonly nested?: FieldStatistics['nested'];
}

type ProfileOf = (expr: Expr) => Profile;

/** Guesses for what statistics cannot tell. */
const UNKNOWN = 1 / 3;
const PATTERN = 0.08;
const LIST_LENGTH = 10;
/** Statistics lag behind the data, so nothing is taken to match no row at all. */
const LEAST = 1e-4;

/** A value's place on a line, for the types that have one. */
function positionOf(value: Value | undefined): number | undefined {
  if (typeof value === 'number' || typeof value === 'bigint') return Number(value);
  if (value instanceof Decimal || value instanceof Double) return Number(value.toString());
  if (value instanceof DateValue) return Number(TimestampValue.ofDate(value).micros);
  return value instanceof TimestampValue ? Number(value.micros) : undefined;
}

interface Bound {
  readonly subject: Expr;
  readonly isUpper: boolean;
  readonly share: number | undefined;
}

function boundOf(expr: Expr, profileOf: ProfileOf): Bound | undefined {
  if (expr.kind !== 'call' || !isComparison(expr.operator) || expr.operator === '=' || expr.operator === '<>') {
    return undefined;
  }
  const [left, right] = expr.args;
  if (!left || !right || isConstant(left) === isConstant(right)) return undefined;
  const [subject, limit, operator] = isConstant(right)
    ? [left, right, expr.operator]
    : [right, left, comparisons[expr.operator].mirrored];
  const { min, max } = profileOf(subject);
  const [low, high, at] = [min, max, limit.kind === 'literal' ? limit.value : undefined].map(positionOf);
  const isUpper = operator.startsWith('<');
  const below = low === undefined || high === undefined || at === undefined ? NaN : (at - low) / (high - low);
  const share = Math.min(1, Math.max(0, isUpper ? below : 1 - below));
  return { subject: withoutWidening(subject), isUpper, share: Number.isNaN(share) ? undefined : share };
}

/** The two ends of a range are not independent: together they keep only their overlap. */
function rangeSelectivity(bounds: readonly Bound[]): number {
  const [lower, upper] = [false, true].map((isUpper) => bounds.find((bound) => bound.isUpper === isUpper));
  if (lower?.share !== undefined && upper?.share !== undefined) return Math.max(LEAST, lower.share + upper.share - 1);
  return product([lower, upper].map((bound) => (bound ? Math.max(LEAST, bound.share ?? UNKNOWN) : 1)));
}

function equality(operands: readonly Expr[], profileOf: ProfileOf): number {
  return 1 / Math.max(1, ...operands.filter((operand) => !isConstant(operand)).map((each) => profileOf(each).distinct));
}

function callSelectivity({ operator, args }: Call, profileOf: ProfileOf): number {
  const [first, second] = args;
  if (!first) return UNKNOWN;
  switch (operator) {
    case 'and':
      return selectivityOf(args, profileOf);
    case 'or':
      return 1 - product(args.map((arg) => 1 - selectivityOf([arg], profileOf)));
    case 'not':
      return Math.max(0.01, 1 - selectivityOf(args, profileOf));
    case '=':
    case 'jsonb_is':
      return equality(args, profileOf);
    case '<>':
    case 'is_distinct_from':
      return Math.max(0.5, 1 - equality(args, profileOf));
    case 'in':
      return Math.min(1, (args.length - 1) * equality([first], profileOf));
    case 'jsonb_in':
    case 'in_array': {
      const length = second?.kind === 'literal' && isList(second.value) ? second.value.length : LIST_LENGTH;
      return Math.min(1, length * equality([first], profileOf));
    }
    case 'is_null':
      return Math.max(LEAST, profileOf(first).nullFraction);
    case 'is_not_null':
      return Math.max(LEAST, 1 - profileOf(first).nullFraction);
    default:
      return first.type.kind === 'text' && !isComparison(operator) ? PATTERN : UNKNOWN;
  }
}

/** The share of rows that pass all of the conjuncts. */
export function selectivityOf(conjuncts: readonly Expr[], profileOf: ProfileOf): number {
  const ranges = new Map<string, Bound[]>();
  let share = 1;
  for (const conjunct of conjuncts) {
    const bound = boundOf(conjunct, profileOf);
    if (bound) ranges.set(fingerprint(bound.subject), [...(ranges.get(fingerprint(bound.subject)) ?? []), bound]);
    else share *= conjunct.kind === 'call' ? callSelectivity(conjunct, profileOf) : UNKNOWN;
  }
  return share * product([...ranges.values()].map(rangeSelectivity));
}
