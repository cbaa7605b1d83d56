import { fromDasValue } from '@trivium/adapter-protocol';
import { call, type Expr, literal } from '@trivium/algebra';
import { TriviumError } from '@trivium/errors';
import * as das from '@trivium/protocol/das';
import { fitValue } from '../row-source';
import { types } from '@trivium/values';

const comparisons: Partial<Record<das.Operator, string>> = {
  [das.Operator.EQUALS]: '=',
  [das.Operator.NOT_EQUALS]: '<>',
  [das.Operator.LESS_THAN]: '<',
  [das.Operator.LESS_THAN_OR_EQUAL]: '<=',
  [das.Operator.GREATER_THAN]: '>',
  [das.Operator.GREATER_THAN_OR_EQUAL]: '>=',
};

const patterns: Partial<Record<das.Operator, readonly [operator: string, isNegated: boolean]>> = {
  [das.Operator.LIKE]: ['like', false],
  [das.Operator.NOT_LIKE]: ['like', true],
  [das.Operator.ILIKE]: ['ilike', false],
  [das.Operator.NOT_ILIKE]: ['ilike', true],
};

const constantFor = ({ type }: Expr, value: das.Value | undefined): Expr =>
  literal(fitValue(fromDasValue(value), type, 'A qual'), type);

function test(column: Expr, operator: das.Operator, value: das.Value | undefined): Expr | undefined {
  const [comparison, [pattern, isNegated] = []] = [comparisons[operator], patterns[operator]];
  const constant = constantFor(column, value);
  // The client compares text again in its own collation, and may keep rows that code point order would drop.
  if (comparison)
    return /^[<>]=?$/.test(comparison) && ['text', 'any'].includes(column.type.kind)
      ? undefined
      : call(comparison, [column, constant]);
  if (!pattern) return undefined;
  const hasEscapes = constant.kind === 'literal' && typeof constant.value === 'string' && constant.value.includes('\\');
  const matches = call(pattern, [column, constant, ...(hasEscapes ? [literal('\\', types.text)] : [])]);
  return isNegated ? call('not', [matches]) : matches;
}

function conditions(column: Expr, qual: das.Qual['qual']): (Expr | undefined)[] {
  if (!qual) return [undefined];
  const { operator } = qual.value;
  const isEquality = operator === das.Operator.EQUALS;
  if (qual.$case === 'simpleQual') {
    const isNullTest = fromDasValue(qual.value.value) === null && (isEquality || operator === das.Operator.NOT_EQUALS);
    return [
      isNullTest ? call(isEquality ? 'is_null' : 'is_not_null', [column]) : test(column, operator, qual.value.value),
    ];
  }
  const { values } = qual.value;
  if (qual.$case === 'isAllQual') {
    // No row equals several values. A client that asks for that means "any of them".
    return isEquality && values.length > 1 ? [undefined] : values.map((value) => test(column, operator, value));
  }
  if (values.length === 0) return [literal(false, types.boolean)];
  if (isEquality) return [call('in', [column, ...values.map((value) => constantFor(column, value))])];
  const tests = values.map((value) => test(column, operator, value));
  return [tests.every((each) => each !== undefined) ? call('or', tests) : undefined];
}

/** A qual as conjuncts. One that is undefined cannot be applied, which a qual, being a hint, allows. */
export function conjunctsFor(column: Expr, { qual }: das.Qual): (Expr | undefined)[] {
  try {
    return conditions(column, qual);
  } catch (error) {
    if (error instanceof TriviumError) return [undefined];
    throw error;
  }
}
