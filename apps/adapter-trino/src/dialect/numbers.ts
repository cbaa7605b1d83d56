import {
  type CallSite,
  castTo,
  floats,
  infix,
  integers,
  invoke,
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
  typeAt,
} from '@trivium/sqlgen/kit';
import { type DataType, types } from '@trivium/values';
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

/** Trino rounds a quotient to the larger of its operands' scales, so the divisor is made a whole number first. */
export function quotient(dividend: Sql, divisor: Sql, divisorScale: number, type: DataType): Sql {
  const widest = (scale: number): DataType => types.decimal(MAX_DECIMAL.precision, scale);
  const shifted = (value: Sql): Sql =>
    divisorScale > 0 ? sql`${value} * decimal '${raw(10n ** BigInt(divisorScale))}'` : value;
  return asType(
    sql`${asType(shifted(dividend), widest(scaleOf(type)))} / ${asType(shifted(divisor), widest(0))}`,
    type,
  );
}

const divisions: readonly Rendering<CallSite>[] = [
  {
    args: [integers],
    // The least integer divided by -1 would wrap round.
    render: (site) => sql`if(${site.arg(1)} = -1, -${site.arg(0)}, ${applied(site, '/')})`,
  },
  {
    args: [['decimal']],
    render: (site) => quotient(site.arg(0), site.arg(1), scaleOf(typeAt(site, 1)), site.call.type),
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
