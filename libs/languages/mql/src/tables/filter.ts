import { call, type Expr, literal, MAX_DIGITS, plainMatch } from '@trivium/algebra';
import {
  allOf,
  anyOf,
  type Approximation,
  asList,
  bsonTypeOf,
  BY_CODE_POINT,
  compare,
  type Environment,
  exactly,
  type FieldCondition,
  isNaNValue,
  literalPrefix,
  type Test,
  toDouble,
  toExact,
} from '@trivium/documents';
import {
  BSONRegExp,
  collationOf,
  type DataType,
  DateValue,
  Decimal,
  isBsonUuid,
  isFloat,
  isInt32,
  isInteger,
  isList,
  isNumber,
  isNumeric,
  ObjectId,
  TimestampValue,
  typeOfValue,
  types,
  uuidText,
  type Value,
} from '@trivium/values';

export const isPresent = (column: Expr): Test => !column.type.nullable || call('is_not_null', [column]);
export const isAbsent = (column: Expr): Test => column.type.nullable && call('is_null', [column]);

/** False for NaN, which SQL puts above every number and MongoDB below. True where SQL cannot ask. */
export function isOrdinary(column: Expr): Test {
  const { type } = column;
  if (isFloat(type)) return call('<=', [column, literal(Infinity, types.double)]);
  if (type.kind !== 'decimal' || type.precision === undefined) return true;
  const greatest = new Decimal(10n ** BigInt(type.precision) - 1n, type.scale ?? 0);
  return call('<=', [column, literal(greatest, type)]);
}

/** The greatest value of the column's kind that is not above the operand. Null if the kinds differ, undefined if it cannot be said. */
function floorIn({ type }: Expr, operand: Value): Value | undefined {
  const kind = bsonTypeOf(operand);
  if (kind === 'minKey' || kind === 'maxKey' || isNaNValue(operand)) return undefined;
  if (type.kind === 'text') return typeof operand !== 'string' ? null : operand.includes('\0') ? undefined : operand;
  if (type.kind === 'boolean') return typeof operand === 'boolean' ? operand : null;
  if (!isNumeric(type)) return operand instanceof DateValue || operand instanceof TimestampValue ? operand : null;
  if (!isNumber(operand)) return null;
  if (isFloat(type)) return compare(operand, toDouble(operand), BY_CODE_POINT) === 0 ? toDouble(operand) : undefined;
  if (!Number.isFinite(toDouble(operand))) return undefined;
  const exact = toExact(operand);
  const scale = isInteger(type)
    ? 0
    : type.kind === 'decimal' && type.precision !== undefined
      ? (type.scale ?? 0)
      : exact.scale;
  const nearest = exact.withScale(scale);
  const floor = compare(nearest, exact, BY_CODE_POINT) > 0 ? new Decimal(nearest.unscaled - 1n, scale) : nearest;
  if (isInteger(type)) return BigInt.asIntN(64, floor.unscaled) === floor.unscaled ? floor.unscaled : undefined;
  return floor.precision <= MAX_DIGITS ? floor : undefined;
}

const constantFor = ({ type }: Expr, value: Value): Expr =>
  literal(value, isFloat(type) ? types.double : typeOfValue(value));

export function membership(column: Expr, operands: readonly Value[]): Test | undefined {
  const floors = operands
    .filter((operand) => operand !== null)
    .map((operand) => [floorIn(column, operand), operand] as const);
  if (floors.some(([floor]) => floor === undefined)) return undefined;
  const constants = floors.flatMap(([floor = null, operand]) =>
    floor !== null && compare(floor, operand, BY_CODE_POINT) === 0 ? [constantFor(column, floor)] : [],
  );
  const listed = constants.length > 0 && call(constants.length === 1 ? '=' : 'in', [column, ...constants]);
  return anyOf([allOf([listed, isPresent(column)]), operands.includes(null) && isAbsent(column)]);
}

export function range(column: Expr, operator: string, operand: Value): Test | undefined {
  if (operand === null) return operator.endsWith('e') && isAbsent(column);
  const floor = floorIn(column, operand);
  if (floor === undefined || floor === null) return floor === null ? false : undefined;
  const isAbove = operator.startsWith('$g');
  // Between two of the column's values, > and >= are the same, as are < and <=.
  const isInclusive = compare(floor, operand, BY_CODE_POINT) === 0 ? operator.endsWith('e') : !isAbove;
  const comparison = call((isAbove ? '>' : '<') + (isInclusive ? '=' : ''), [column, constantFor(column, floor)]);
  return allOf([comparison, isPresent(column), !isAbove || isOrdinary(column)]);
}

/** An index can serve the plain text that every match of an anchored pattern starts with. */
export function patternTest(column: Expr, regex: Value): Approximation<Expr> | undefined {
  if (column.type.kind !== 'text') return exactly<Expr>(false);
  if (!(regex instanceof BSONRegExp)) return undefined;
  const prefix = literalPrefix(regex);
  const like = prefix && call('like', [column, literal(`${prefix.text}%`, types.text)]);
  const test = allOf([like ?? true, isPresent(column)]);
  if (prefix?.isWhole && !prefix.text.includes('_')) return exactly(test);
  const options = { ignoresCase: regex.options === 'i', allowsLastNewline: true };
  const isPlain = /^i?$/.test(regex.options) && !collationOf(column.type);
  const match = isPlain ? plainMatch(column, regex.pattern, options) : undefined;
  return match ? exactly(allOf([test, match])) : prefix && { maybe: test, surely: false };
}

/** A table holds a UUID or an ObjectId as its text. */
function asText(operand: Value): Value {
  if (isList(operand)) return operand.map(asText);
  if (isBsonUuid(operand)) return uuidText(operand);
  return operand instanceof ObjectId ? operand.toHexString() : operand;
}

/** One test of a filter, on a field whose NULL is null or missing. */
export function fieldTest(
  column: Expr,
  { operator, operand: given }: FieldCondition,
  { collation }: Environment,
): Approximation<Expr> | undefined {
  const operand = column.type.kind === 'text' ? asText(given) : given;
  if (operator === '$regex') return patternTest(column, operand);
  if (column.type.kind === 'text' && collation !== BY_CODE_POINT) return undefined;
  const isRange = ['$lt', '$lte', '$gt', '$gte'].includes(operator);
  const test = isRange
    ? range(column, operator, operand)
    : operator === '$eq'
      ? membership(column, [operand])
      : operator === '$in'
        ? membership(column, asList(operand))
        : undefined;
  return test === undefined ? undefined : exactly(test);
}

/** The same on an array of integers or of text. */
export function arrayTest(
  array: Expr,
  { operator, operand }: Pick<FieldCondition, 'operator' | 'operand'>,
  { collation }: Environment,
): Approximation<Expr> | undefined {
  if (array.type.kind !== 'array' || (array.type.dimension ?? 1) > 1) return undefined;
  const holds = (test: Expr): Approximation<Expr> => exactly(allOf([test, isPresent(array)]));
  const hasSize = (size: number): Expr => call('=', [call('cardinality', [array]), literal(size, types.integer)]);
  if (operator === '$size')
    return typeof operand === 'number' && isInt32(operand) ? holds(hasSize(operand)) : undefined;
  if (operator === '$eq' && isList(operand) && operand.length === 0) return holds(hasSize(0));

  const { element } = array.type;
  const items = operator === '$eq' ? [operand] : operator === '$in' ? asList(operand) : [];
  const isText = isPlainText(element) && collation === BY_CODE_POINT;
  const fits = (item: Value): boolean =>
    typeof item === 'string'
      ? isText && !item.includes('\0')
      : typeof item === 'number' && isInt32(item) && (element.kind === 'integer' || element.kind === 'bigint');
  if (items.length === 0 || !items.every(fits)) return undefined;
  const wanted = element.kind === 'bigint' ? items.map((item) => BigInt(Number(item))) : items;
  return holds(call('has_any', [array, literal(wanted, types.array(isText ? types.text : element))]));
}

const isPlainText = (type: DataType): boolean =>
  type.kind === 'text' && ['VARCHAR', 'TEXT'].includes(type.declared) && !type.format && !type.collation;
