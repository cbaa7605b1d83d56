import { type Span, TriviumError } from '@trivium/errors';
import {
  collationOf,
  type DataType,
  formatType,
  inZone,
  isFloat,
  isInteger,
  isJson,
  isJsonb,
  isNumeric,
  isUuid,
  types,
  type Value,
  withNullable,
} from '@trivium/values';
import { type Expr, type Literal, literal, TRUE } from '../expr';
import { castValue } from './evaluate/cast';
import { compareSql } from './evaluate/compare';
import { type ParameterKind, textLiteral, wordOf } from './operator';
import {
  commonType,
  digitsOf,
  isCastable,
  isChar,
  isRecast,
  isTemporal,
  isWidening,
  localZoneOf,
  sameType,
} from './type-rules';

const isUntyped = (expr: Expr): boolean => expr.type.kind === 'null';

/** As in PostgreSQL, a quoted literal can stand for a value of any type. */
export const isQuoted = (expr: Expr): boolean =>
  expr.kind === 'literal' && expr.type.kind === 'text' && !expr.type.format;

function tryCast({ value, type }: Literal, to: DataType): Value | undefined {
  try {
    return castValue(value, type, to);
  } catch (error) {
    // It may stand where it is never evaluated.
    if (error instanceof TriviumError) return undefined;
    throw error;
  }
}

/**
 * SQL's CAST; the result is nullable if the operand is. A parameter of type NULL is one whose type is not yet known:
 * it takes the type instead, which is how parameters get theirs from their place.
 */
export function cast(expr: Expr, to: DataType, span?: Span): Expr {
  if (sameType(expr.type, to)) return expr;
  if (!isCastable(expr.type, to)) {
    throw new TriviumError('TYPE_MISMATCH', `Cannot cast ${formatType(expr.type)} to ${formatType(to)}.`, { span });
  }
  const type = withNullable(to, expr.type.nullable);
  if (expr.kind === 'parameter' && isUntyped(expr)) {
    return isChar(to) ? cast({ ...expr, type: types.text }, to) : { ...expr, type };
  }
  const value = expr.kind === 'literal' ? tryCast(expr, to) : undefined;
  if (value !== undefined) return literal(value, to);
  return isRecast(expr.type, to) ? recast(expr, type) : { kind: 'call', operator: 'cast', args: [expr], type };
}

/** A change of zone has operators of its own, which sources can run. */
function recast(expr: Expr, type: DataType): Expr {
  const [from, to] = [localZoneOf(expr.type), localZoneOf(type)];
  const shift = (operator: string, value: Expr, zone: string, result: DataType): Expr => ({
    kind: 'call',
    operator,
    args: [value, textLiteral(zone)],
    type: withNullable(result, type.nullable),
  });
  if (from) return cast(shift('to_zone', expr, from, types.timestamp), type);
  if (to && isTemporal(expr.type))
    return cast(shift('from_zone', widenTo(expr, types.timestamp), to, inZone(types.timestamptz, to)), type);
  // JSON's null becomes NULL.
  return {
    kind: 'call',
    operator: 'recast',
    args: [expr],
    type: withNullable(type, type.nullable || isJson(expr.type)),
  };
}

/** A cast that is left out where it would change only the declared size. */
const widenTo = (expr: Expr, to: DataType): Expr =>
  expr.type.kind === to.kind && !collationOf(to) && to.kind !== 'decimal' && isWidening(expr.type, to)
    ? expr
    : cast(expr, to);

function commonTypeOf(args: readonly Expr[]): DataType | undefined {
  const unquoted = args.filter((arg) => !isQuoted(arg));
  const [ofAll, ofUnquoted] = [args, unquoted].map((each) => commonType(each.map((arg) => arg.type)));
  if (!ofUnquoted || !(isJsonb(ofUnquoted) || isUuid(ofUnquoted) || collationOf(ofUnquoted)))
    return ofAll ?? ofUnquoted;
  // Beside text that is no value of theirs, JSONB and UUID are text.
  const areValues = args.every((arg) => arg.kind !== 'literal' || tryCast(arg, ofUnquoted) !== undefined);
  return areValues ? ofUnquoted : ofAll;
}

/** Gives all the same type. */
export function unify(args: readonly Expr[]): Expr[] | undefined {
  const common = commonTypeOf(args);
  return common && args.map((arg) => widenTo(arg, common));
}

/** The literal as one of the type, if that changes nothing. */
function narrowed(expr: Literal, to: DataType): Expr | undefined {
  if (expr.value === null) return literal(null, to);
  if (!commonType([expr.type, to]) || isFloat(expr.type) || isFloat(to) || expr.type.kind === 'any') return undefined;
  if (localZoneOf(to) !== localZoneOf(expr.type)) return undefined;
  const value = tryCast(expr, to);
  if (value === undefined) return undefined;
  if (isJsonb(to) || isUuid(to)) return literal(value, to);
  const isExact =
    typeof value === 'string' && typeof expr.value === 'string' && isChar(to)
      ? value.trimEnd() === expr.value.trimEnd()
      : compareSql(value, expr.value) === 0;
  return isExact ? literal(value, to) : undefined;
}

/**
 * Gives all the same kind. Literals take the other operand's type where they can, so that a column stays bare and its
 * index usable; decimals keep their own scales.
 */
export function makeComparable(args: readonly Expr[]): Expr[] | undefined {
  const anchor = args.find((arg) => arg.kind !== 'literal' && !isUntyped(arg))?.type;
  const adapted = args.map((arg) => (anchor && arg.kind === 'literal' ? (narrowed(arg, anchor) ?? arg) : arg));
  const common = commonTypeOf(adapted);
  if (!common) return undefined;
  const isPadded = isChar(common) && adapted.every((arg) => sameType(arg.type, common));
  const target = common.kind === 'text' && !isPadded && !common.format ? types.text : common;
  return adapted.map((arg) => (target.kind === 'decimal' ? asDecimal(arg) : widenTo(arg, target)));
}

/** Integer literals count only the digits that they have. */
export function asDecimal(expr: Expr): Expr {
  if (expr.type.kind === 'decimal') return expr;
  if (expr.kind !== 'literal') return cast(expr, types.decimal(digitsOf(expr.type)?.precision));
  const value = tryCast(expr, types.decimal());
  const digits = value !== null && typeof value === 'object' && 'unscaled' in value ? value : undefined;
  return cast(expr, types.decimal(digits?.precision, digits?.scale));
}

/** An ANY must hold a number here, although CAST would also take the text of one. */
const checkedNumber = (expr: Expr): Expr =>
  expr.type.kind === 'any' ? { kind: 'call', operator: 'positive', args: [expr], type: expr.type } : expr;

/** Undefined if the argument cannot be one of the kind. */
export function coerceTo(kind: ParameterKind, arg: Expr): Expr | undefined {
  const { type } = arg;
  const isOpen = isUntyped(arg) || isQuoted(arg) || type.kind === 'any';
  const to = (target: DataType, accepted: boolean): Expr | undefined =>
    accepted || isOpen ? widenTo(isNumeric(target) ? checkedNumber(arg) : arg, target) : undefined;
  switch (kind) {
    case 'value':
    case 'common':
      return arg;
    case 'boolean':
      if (type.kind !== 'any') return to(types.boolean, type.kind === kind);
      // Unlike `=`, this is UNKNOWN for what is no boolean, so that NOT does not make it TRUE.
      return { kind: 'call', operator: '>=', args: [arg, cast(TRUE, types.any)], type: types.boolean };
    case 'integer':
    case 'bigint':
      return to(types[kind], isInteger(type) || (type.kind === 'decimal' && !type.scale));
    case 'double':
      return to(types.double, isNumeric(type));
    case 'text':
      return to(types.text, type.kind === kind);
    case 'json':
      return to(types.text, ['text', 'document', 'array', 'row'].includes(type.kind));
    case 'jsonValue':
    case 'jsonb':
      if (kind === 'jsonValue' && isJson(type)) return arg;
      return isOpen || ['text', 'document'].includes(type.kind) ? cast(arg, types.jsonb) : undefined;
    case 'texts':
      return to(types.array(types.text), type.kind === 'array');
    case 'binary':
      return type.kind === kind ? arg : to(types.binary, false);
    case 'interval':
      return to(types.interval, type.kind === kind);
    case 'date':
    case 'timestamp':
      return to(types[kind], type.kind === 'date' || type.kind === 'timestamp');
    case 'number':
      if (isQuoted(arg)) return asDecimal(arg);
      return isNumeric(type) || type.kind === 'any' ? arg : to(types.integer, false);
    case 'temporal':
      return isTemporal(type) ? arg : to(types.timestamp, false);
    case 'array':
      return type.kind === kind ? arg : to(types.array(types.any), false);
    default: {
      const written = wordOf(arg)?.toLowerCase();
      // A unit may be in the plural.
      const word = kind.find((each) => each === written || `${each}s` === written);
      return word === undefined ? undefined : textLiteral(word);
    }
  }
}

/** For WHERE and the like. */
export function asCondition(expr: Expr, span?: Span): Expr {
  const condition = coerceTo('boolean', expr);
  if (condition) return condition;
  throw new TriviumError('TYPE_MISMATCH', `A condition must be BOOLEAN, not ${formatType(expr.type)}.`, { span });
}
