import { call, cast, compareSql, type Expr, foldConstant, TRUE, wordOf } from '@trivium/algebra';
import { type DataType, isInteger, isJson, isNumeric, types, withNullable } from '@trivium/values';
import type { Binding } from './binding';
import { castIn } from './casts';
import { textLiteral } from './literals';

/** A quoted literal, or a text or bytes that were sent for a parameter. */
const isOpenToReading = (expr: Expr): boolean =>
  (expr.kind === 'literal' || expr.kind === 'parameter') &&
  (expr.type.kind === 'binary' || (expr.type.kind === 'text' && !expr.type.format));

/** What else the constant may stand for, if anything. */
function readingOf(binding: Binding, expr: Expr): Expr | undefined {
  if (!isOpenToReading(expr)) return undefined;
  const reading = foldConstant(call('reading', [expr, textLiteral(binding.zone)]));
  const isSame = reading.kind === 'literal' && expr.kind === 'literal' && compareSql(reading.value, expr.value) === 0;
  return isSame ? undefined : reading;
}

/**
 * Beside a date, a time or a UUID, a quoted literal is read as one. In an untyped field only each row knows which it has,
 * so the comparison is made with both readings. Undefined where there is only one.
 *
 *   at = '2025-01-01'   =>   at IN ('2025-01-01', TIMESTAMP '2025-01-01')
 *   at < '2025-01-01'   =>   coalesce(at < '2025-01-01', at < TIMESTAMP '2025-01-01')
 */
export function comparedWithReadings(binding: Binding, operator: string, args: readonly Expr[]): Expr | undefined {
  const subject = args.find((arg) => arg.type.kind === 'any' && arg.kind !== 'parameter');
  if (!subject || !/^(=|<>|[<>]=?|in|is_distinct_from)$/.test(operator)) return undefined;
  const readings = args.map((arg) => readingOf(binding, arg));
  const others = readings.filter((reading) => reading !== undefined);
  if (others.length === 0 || (operator === 'in' && subject !== args[0])) return undefined;
  if (operator === '=' || operator === '<>' || operator === 'in') {
    const isListed = call('in', [subject, ...args.filter((arg) => arg !== subject), ...others]);
    return operator === '<>' ? call('not', [isListed]) : isListed;
  }
  const both = [args, args.map((arg, index) => readings[index] ?? arg)].map((operands) => call(operator, operands));
  return call(operator === 'is_distinct_from' ? 'and' : 'coalesce', both);
}

const isNumberOrTruth = (type: DataType): boolean => isNumeric(type) || type.kind === 'boolean';

const tryCast = (expr: Expr, type: DataType): Expr =>
  foldConstant({ kind: 'call', operator: 'try_cast', args: [expr, TRUE], type: withNullable(type, true) });

/** PostgreSQL's clients take a sampled type for a declared one, and quote every constant: to them `n > '1'` is about a number. */
export function withQuotedNumbers(binding: Binding, operator: string, args: readonly Expr[]): readonly Expr[] {
  const field = args.find((arg) => isNumberOrTruth(arg.type) && binding.dependsOnSample([arg]));
  if (!binding.isPostgres || !field) return args;
  return args.map((arg) => {
    if (arg.kind !== 'literal' || arg.type.kind !== 'text') return arg;
    const isBeyondInteger = isInteger(field.type) && /\d{10}|[.e]/i.test(wordOf(arg) ?? '');
    const type = isBeyondInteger ? types.decimal() : field.type;
    if (operator === 'in_array' && arg === args[1]) return castIn(binding, arg, types.array(type));
    const read = tryCast(arg, type);
    return read.kind === 'literal' && read.value !== null ? read : arg;
  });
}

/**
 * For a field in which the sample saw dates or times: text that spells one is stored as one, and other text as it is.
 * In PostgreSQL's dialect the same goes for numbers and truth values, and a parameter asks for the sampled type.
 */
export function assignedReading({ isPostgres }: Binding, expr: Expr, sampled: DataType): Expr {
  const isRead = ['date', 'time', 'timestamp'].includes(sampled.kind) || (isPostgres && isNumberOrTruth(sampled));
  if (isPostgres && expr.kind === 'parameter' && expr.type.kind === 'null' && (isRead || sampled.kind === 'text'))
    return cast(expr, sampled);
  if (!isRead || !isOpenToReading(expr) || expr.type.kind !== 'text') return expr;
  const readings = [sampled, ...(isInteger(sampled) ? [types.bigint, types.double] : [])].map((type) =>
    tryCast(expr, type),
  );
  return foldConstant(
    call(
      'coalesce',
      [...readings, expr].map((each) => cast(each, types.any)),
    ),
  );
}

const isInJson = (expr: Expr): boolean =>
  isJson(expr.type) || (expr.kind === 'call' && expr.args.slice(0, 1).some(isInJson));

/**
 * A nested name matches as a column's does. If the samples spell it in one way, that is the name, and a source can find
 * it by index. Otherwise each document is searched for it.
 */
export function inAnyCase(binding: Binding, member: Expr, name: string): Expr {
  const [owner] = member.kind === 'call' && member.operator === 'field' ? member.args : [];
  if (!owner || owner.type.kind === 'row') return member;
  const [spelling, other] = isInJson(owner) ? [] : (binding.nestedNames.get(name.toLowerCase()) ?? []);
  return spelling !== undefined && other === undefined
    ? call('field', [owner, textLiteral(spelling)])
    : call('field_any_case', [owner, textLiteral(name)]);
}
