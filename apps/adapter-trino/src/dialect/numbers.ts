import { columnsUsedBy, evaluateConstant, type Expr } from '@trivium/algebra';
import { notSupported } from '@trivium/errors';
import {
  type CallSite,
  castTo,
  floats,
  infix,
  integers,
  invoke,
  late,
  list,
  native,
  numbers,
  ofConstants,
  raw,
  type Rendering,
  type Renderings,
  scaleOf,
  type Sql,
  sql,
} from '@trivium/sqlgen/kit';
import { type DataType, Decimal, type Row, types } from '@trivium/values';
import { unless } from './raise';
import { MAX_DECIMAL, spelling } from './spelling';

export const asType = (value: Sql, type: DataType): Sql => castTo(value, spelling.typeName(type));

/** Trino overflows to infinity. */
function finite(result: Sql, operands: readonly Sql[]): Sql {
  const wereFinite = list(
    operands.map((operand) => invoke('is_finite', operand)),
    ' and ',
  );
  return unless(
    sql`is_infinite(${result}) and ${wereFinite}`,
    'NUMERIC_OVERFLOW',
    'The value is out of range.',
    result,
  );
}

const applied = ({ arg }: CallSite, symbol: string): Sql => sql`(${arg(0)} ${raw(symbol)} ${arg(1)})`;

const arithmetic = (symbol: string): Rendering<CallSite>[] => [
  infix(symbol, [...integers, 'decimal']),
  { args: [floats], render: (site) => finite(applied(site, symbol), site.args()) },
];

/** A decimal without a precision has the scale of its value, which is known only for a constant. */
function scaleIn(expr: Expr, parameters: Row): number {
  if (expr.type.kind !== 'decimal' || expr.type.precision !== undefined) return scaleOf(expr.type);
  if (columnsUsedBy(expr).size > 0) throw notSupported('The quotient of a DECIMAL without a precision at Trino');
  const value = evaluateConstant(expr, parameters);
  return value instanceof Decimal ? value.scale : 0;
}

/**
 * Trino rounds a quotient to the larger of its operands' scales. So both are shifted until the divisor is whole, and
 * the dividend has the scale of the result.
 * @param operands those that give the scales. A count needs none
 */
export const quotient = (dividend: Sql, divisor: Sql, operands: readonly Expr[], type: DataType): Sql =>
  late(({ parameters = [] }) => {
    const [above = 0, below = 0] = operands.map((expr) => scaleIn(expr, parameters));
    const shift = Math.max(below, above - scaleOf(type));
    const shifted = (value: Sql, scale: number): Sql =>
      asType(
        shift > 0 ? sql`${value} * decimal '${raw(10n ** BigInt(shift))}'` : value,
        types.decimal(MAX_DECIMAL.precision, scale),
      );
    return asType(sql`${shifted(dividend, scaleOf(type))} / ${shifted(divisor, 0)}`, type);
  });

const divisions: readonly Rendering<CallSite>[] = [
  {
    args: [integers],
    // The least integer divided by -1 would wrap round.
    render: (site) => sql`if(${site.arg(1)} = -1, -${site.arg(0)}, ${applied(site, '/')})`,
  },
  {
    args: [['decimal']],
    render: (site) => quotient(site.arg(0), site.arg(1), site.call.args, site.call.type),
  },
  {
    args: [floats],
    render: (site) =>
      unless(
        sql`${site.arg(1)} = 0 and ${site.arg(0)} is not null`,
        'DIVISION_BY_ZERO',
        'Division by zero.',
        finite(applied(site, '/'), site.args()),
      ),
  },
];

/** ROUND of a float is left to the gateway, which rounds the decimal that it prints as. */
const toPlaces = (name: string): Rendering<CallSite> => ({
  args: [['decimal'], integers],
  ...ofConstants(spelling, (value, [places], { call }) => asType(invoke(name, value, raw(Number(places))), call.type)),
});

const keepingType = (name: string): Rendering<CallSite> => ({
  args: [numbers],
  render: ({ arg, call }) => asType(invoke(name, arg(0)), call.type),
});

export const numericOperators: Renderings<CallSite> = {
  '+': arithmetic('+'),
  '-': arithmetic('-'),
  '*': arithmetic('*'),
  '/': divisions,
  '%': infix('%', [...integers, 'decimal']),
  negate: { args: [numbers], render: ({ arg }) => sql`(- ${arg(0)})` },
  abs: native('abs', numbers),
  sign: { ...keepingType('sign'), args: [[...integers, 'decimal']] },
  ceil: keepingType('ceil'),
  floor: keepingType('floor'),
  round: toPlaces('round'),
  truncate: toPlaces('truncate'),
};

const plainCast = ({ arg, call }: CallSite): Sql => asType(arg(0), call.type);

/** Trino's cast to an integer would round, and give the nearest BIGINT for a float beyond those. */
function floatToInteger({ arg, call }: CallSite): Sql {
  const isBeyond = sql`not (${arg(0)} >= -pow(2, 63) and ${arg(0)} < pow(2, 63))`;
  const whole = castTo(invoke('truncate', castTo(arg(0), 'double')), 'bigint');
  return asType(unless(isBeyond, 'NUMERIC_OVERFLOW', 'The value is out of range.', whole), call.type);
}

export const numericCasts: readonly Rendering<CallSite>[] = [
  { args: [[...integers, 'boolean']], result: integers, render: plainCast },
  { args: [['decimal']], result: integers, render: ({ arg, call }) => asType(invoke('truncate', arg(0)), call.type) },
  { args: [floats], result: integers, render: floatToInteger },
  { args: [[...integers, 'decimal']], result: ['decimal'], render: plainCast },
  { args: [numbers], result: ['double'], render: plainCast },
  { args: [integers], result: ['boolean'], render: plainCast },
];
