import { decimalQuotient, type OperatorSupport } from '@trivium/algebra';
import { TriviumError } from '@trivium/errors';
import { type DataType, Decimal, formatType, isInteger, types } from '@trivium/values';
import { bind, bindAll, type Code, firstOf, hasType, isNull, when } from '../code';
import { DECIMAL_DIGITS } from '../constants';
import type { Faults } from '../faults';
import { literalCode, PUSHDOWN_HINT } from '../term';
import { propagating, type Rendering, type Renderings } from './rendering';

type Arithmetic = '$add' | '$subtract' | '$multiply' | '$divide' | '$mod';

export const numeric: readonly OperatorSupport[] = [{ args: [['integer', 'bigint', 'double', 'decimal', 'any']] }];

const isFinite = (value: Code): Code => ({ $not: [{ $in: [{ $abs: value }, [Infinity, NaN]] }] });

/** Truncates, and fails outside the type's range. */
export const toInteger = (value: Code, type: DataType, faults: Faults): Code => ({
  $convert: { input: value, to: type.kind === 'bigint' ? 'long' : 'int', onError: faults.overflow(type) },
});

const tooManyDigits = (faults: Faults): Code =>
  faults.raise(
    () =>
      new TriviumError('NUMERIC_OVERFLOW', `MongoDB computes decimals to only ${DECIMAL_DIGITS} digits.`, {
        hint: PUSHDOWN_HINT,
      }),
  );

/** A result that has no room for one more digit may have been rounded to fit. */
export const exactDecimal = (code: Code, faults: Faults): Code =>
  bind(code, (value) => {
    const padded = { $multiply: [value, literalCode(new Decimal(10n, 1))] };
    const isFull = { $eq: [{ $toString: value }, { $toString: padded }] };
    return when({ $and: [isFull, isFinite(value)] }, tooManyDigits(faults), value);
  });

/** Rounds half away from zero, where `$round` would round half to even. */
export function fitDecimal(code: Code, type: DataType, faults: Faults): Code {
  if (type.kind !== 'decimal' || type.precision === undefined) return code;
  const { precision, scale = 0 } = type;
  const isBelow = (value: Code, digits: number): Code => ({
    $lt: [{ $abs: value }, { $toDecimal: `1E${digits - scale}` }],
  });
  const half = (sign: bigint): Code => literalCode(new Decimal(5n * sign, scale + 1));
  const nudged = bind(code, (value) => ({ $add: [value, when({ $lt: [value, 0] }, half(-1n), half(1n))] }));
  return bind(nudged, (value) =>
    firstOf(
      [
        [isBelow(value, Math.min(precision, DECIMAL_DIGITS - 1)), { $trunc: [value, scale] }],
        [isBelow(value, precision), tooManyDigits(faults)],
      ],
      faults.overflow(type),
    ),
  );
}

export const mustBeNumber = (code: Code, faults: Faults): Code =>
  bind(code, (value) => {
    if (typeof value === 'number') return value;
    const refusal = (found: DataType): TriviumError =>
      new TriviumError('TYPE_MISMATCH', `Expected a number, but found a value of type ${formatType(found)}.`);
    return when({ $or: [{ $isNumber: value }, isNull(value)] }, value, faults.raise(refusal, value));
  });

function onIntegers(operator: Arithmetic, a: Code, b: Code, type: DataType, faults: Faults): Code {
  // A double would lose the last digits of a BIGINT.
  if (operator === '$divide')
    return toInteger({ $divide: [type.kind === 'bigint' ? { $toDecimal: a } : a, b] }, type, faults);
  // MongoDB turns what overflows 64 bits into a double.
  return bind({ [operator]: [a, b] }, (result) =>
    when(hasType(result, 'double'), faults.overflow(type), toInteger(result, type, faults)),
  );
}

const onDoubles = (operator: Arithmetic, a: Code, b: Code, faults: Faults): Code =>
  bind({ [operator]: [{ $toDouble: a }, { $toDouble: b }] }, (result) =>
    when(
      { $and: [{ $eq: [{ $abs: result }, Infinity] }, isFinite(a), isFinite(b)] },
      faults.overflow(types.double),
      result,
    ),
  );

export function onDecimals(operator: Arithmetic, a: Code, b: Code, type: DataType, faults: Faults): Code {
  const result = { [operator]: [{ $toDecimal: a }, { $toDecimal: b }] };
  if (operator !== '$divide') return fitDecimal(exactDecimal(result, faults), type, faults);
  return fitDecimal(result, 'precision' in type && type.precision ? type : decimalQuotient(type, type), faults);
}

/** In an ANY column each value has its own type, and an INTEGER grows to BIGINT when it must. */
function onUntyped(operator: Arithmetic, a: Code, b: Code, faults: Faults): Code {
  const eitherIs = (alias: string): Code => ({ $or: [hasType(a, alias), hasType(b, alias)] });
  const whole = bind(onIntegers(operator, a, b, types.bigint, faults), (result) =>
    when(eitherIs('long'), result, { $convert: { input: result, to: 'int', onError: result } }),
  );
  return firstOf(
    [
      [eitherIs('double'), onDoubles(operator, a, b, faults)],
      [eitherIs('decimal'), onDecimals(operator, a, b, types.decimal(), faults)],
    ],
    whole,
  );
}

function compute(operator: Arithmetic, left: Code, right: Code, type: DataType, faults: Faults): Code {
  const operands = [left, right].map((value) => (type.kind === 'any' ? mustBeNumber(value, faults) : value));
  return bindAll(operands, (a, b) => {
    let result: Code;
    if (isInteger(type)) result = onIntegers(operator, a, b, type, faults);
    else if (type.kind === 'decimal') result = onDecimals(operator, a, b, type, faults);
    else result = type.kind === 'any' ? onUntyped(operator, a, b, faults) : onDoubles(operator, a, b, faults);
    if (operator !== '$divide' && operator !== '$mod') return result;
    return when(
      { $eq: [b, 0] },
      faults.raise(() => new TriviumError('DIVISION_BY_ZERO', 'Division by zero.')),
      result,
    );
  });
}

const arithmetic = (operator: Arithmetic): Rendering =>
  propagating(numeric, ({ type, faults }, a, b) => compute(operator, a, b, type, faults));

const unary = (operator: string): Rendering =>
  propagating(numeric, ({ faults }, value) => ({ [operator]: mustBeNumber(value, faults) }));

export const numberRenderings: Renderings = {
  '+': arithmetic('$add'),
  '-': arithmetic('$subtract'),
  '*': arithmetic('$multiply'),
  '/': arithmetic('$divide'),
  '%': arithmetic('$mod'),
  negate: propagating(numeric, ({ type, faults }, value) => compute('$multiply', value, -1, type, faults)),
  positive: propagating(numeric, ({ faults }, value) => mustBeNumber(value, faults)),
  abs: propagating(numeric, ({ type, faults }, value) =>
    compute('$multiply', value, when({ $lt: [value, 0] }, -1, 1), type, faults),
  ),
  floor: unary('$floor'),
  ceil: unary('$ceil'),
};
