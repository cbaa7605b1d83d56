import { digitsOf, type Expr } from '@trivium/algebra';
import { type DataType, isFloat, layoutOf, types } from '@trivium/values';
import { floats, infix, integers, native, numberOf, numbers, scaleOf, typeAt } from '../common';
import type { CallSite, Rendering, Renderings } from '../dialect';
import { castTo, invoke, list, nth, raw, type Sql, sql } from '../sql';
import { guarded, guardedSql, HOST_RANDOM, raise, sharing } from './host';
import { stored } from './types';

const tenTo = (exponent: number): Sql => castTo(raw(`'${10n ** BigInt(exponent)}'`), 'hugeint');

const widened = (value: Sql, type: DataType): Sql => stored(value, types.decimal(38, scaleOf(type)));

/** A REAL is held as a double. */
export const asFloat = (value: Sql, type: DataType): Sql =>
  castTo(type.kind === 'real' ? castTo(value, 'float') : value, 'double');

/** DuckDB would keep to 18 digits, and overflow, unless an operand has more. */
const decimalArithmetic = (symbol: string): Rendering<CallSite> => ({
  args: [['decimal']],
  render(site) {
    const { type } = site.call;
    const left = layoutOf(type) === 'int64' ? site.arg(0) : widened(site.arg(0), typeAt(site, 0));
    return stored(sql`(${left} ${raw(symbol)} ${site.arg(1)})`, type);
  },
});

const isFloatStep = (expr: Expr): boolean =>
  expr.kind === 'call' && isFloat(expr.type) && ['+', '-', '*'].includes(expr.operator);

const leavesOf = (expr: Expr): Expr[] =>
  expr.kind === 'call' && isFloatStep(expr) ? expr.args.flatMap(leavesOf) : [expr];

/** DuckDB overflows to infinity. That lasts to the end of a run of sums and products, so one check there will do. */
const floatArithmetic: Rendering<CallSite> = {
  args: [floats],
  render: (site) =>
    sharing(site, leavesOf(site.call), (...leaves) => {
      let next = 0;
      const write = (expr: Expr): Sql =>
        expr.kind === 'call' && isFloatStep(expr)
          ? asFloat(sql`(${list(expr.args.map(write), ` ${expr.operator} `)})`, expr.type)
          : nth(leaves, next++);
      const result = write(site.call);
      const wereFinite = list(
        leaves.map((leaf) => invoke('isfinite', leaf)),
        ' and ',
      );
      const overflow = raise('NUMERIC_OVERFLOW', 'The value is out of range for DOUBLE.');
      return sql`(case when not isfinite(${result}) and ${wereFinite} then ${overflow} else ${result} end)`;
    }),
};

const arithmetic = (symbol: string): Rendering<CallSite>[] => [
  infix(symbol, integers),
  decimalArithmetic(symbol),
  floatArithmetic,
];

/** DuckDB gives NULL for a divisor of 0, and overflows on the least integer modulo -1. */
const integerDivision = (symbol: string): Rendering<CallSite> => ({
  args: [integers],
  render(site) {
    const divide = (a: Sql, b: Sql): Sql => sql`(${a} ${raw(symbol)} ${b})`;
    if ((numberOf(site.call.args[1]) ?? 0) > 0) return divide(site.arg(0), site.arg(1));
    return guardedSql(site, (_, b) => sql`${b} in (0, -1)`, divide);
  },
});

/** DuckDB divides decimals as doubles. This divides their digits as HUGEINTs, where those can hold them. */
export function decimalQuotient(
  [left, right]: readonly [DataType, DataType],
  type: DataType,
): { isException: (a: Sql, b: Sql) => Sql; usual: (a: Sql, b: Sql) => Sql } | undefined {
  const shift = scaleOf(type) + scaleOf(right) - scaleOf(left);
  const rooms = [37 - Math.max(scaleOf(left) + shift, 2 * scaleOf(left)), 37 - 2 * scaleOf(right)] as const;
  if (shift < 0 || Math.min(...rooms) < 1 || !digitsOf(type)) return undefined;
  const digits = (value: Sql, of: DataType): Sql => {
    const scale = scaleOf(of);
    const isNarrow = (digitsOf(of)?.precision ?? 38) + scale <= 18;
    const factor = castTo(raw(10n ** BigInt(scale)), `decimal(${isNarrow ? 18 : 38}, 0)`);
    return castTo(
      isNarrow ? castTo(sql`${value} * ${factor}`, 'bigint') : sql`${widened(value, of)} * ${factor}`,
      'hugeint',
    );
  };
  const isLarge = (value: Sql, room: number): Sql => sql`abs(cast(${value} as double)) >= ${raw(`1e${room}`)}`;
  return {
    isException: (a, b) => sql`${b} = 0 or ${isLarge(a, rooms[0])} or ${isLarge(b, rooms[1])}`,
    usual(a, b) {
      const divisor = digits(b, right);
      const rounded = sql`(${digits(a, left)} * ${tenTo(shift)} * 2 + sign(${a}) * abs(${divisor})) // (${divisor} * 2)`;
      const unit = stored(raw(`'1e-${scaleOf(type)}'`), types.decimal(38, scaleOf(type)));
      return stored(sql`cast(${rounded} as decimal(38, 0)) * ${unit}`, type);
    },
  };
}

const keepingType = (name: string): Rendering<CallSite> => ({
  args: [numbers],
  render: ({ arg, call }) => stored(invoke(name, arg(0)), call.type),
});

/** DuckDB rounds a float's binary value, which differs from its printed one only in the fraction. */
const toPlaces = (name: string): Rendering<CallSite> => ({
  args: [numbers],
  render({ arg, call }) {
    const places = numberOf(call.args[1]) ?? -1;
    if (places < 0 || places > (isFloat(call.type) ? 0 : 38)) return undefined;
    return stored(invoke(name, arg(0), raw(places)), call.type);
  },
});

const whereFinite = (name: string): Rendering<CallSite> =>
  guarded(name, (...args) => sql`not isfinite(${invoke(name, ...args)})`);

const ofAngle = (name: string): Rendering<CallSite> => guarded(name, (x) => sql`not isfinite(${x}) or ${x} = 0`);

export const numericOperators: Renderings<CallSite> = {
  '+': arithmetic('+'),
  '-': arithmetic('-'),
  '*': arithmetic('*'),
  '/': [
    integerDivision('//'),
    {
      args: [floats],
      render: (site) =>
        guardedSql(
          site,
          (a, b) => sql`${b} = 0 or isinf(${a} / ${b})`,
          (a, b) => asFloat(sql`${a} / ${b}`, site.call.type),
        ),
    },
    {
      args: [['decimal']],
      render(site) {
        const quotient = decimalQuotient([typeAt(site, 0), typeAt(site, 1)], site.call.type);
        return quotient && guardedSql(site, quotient.isException, quotient.usual);
      },
    },
  ],
  '%': integerDivision('%'),
  negate: { args: [numbers], render: ({ arg }) => sql`(- ${arg(0)})` },
  abs: native('abs', numbers),
  sign: { args: [numbers], render: ({ arg }) => castTo(invoke('sign', arg(0)), 'integer') },
  ceil: keepingType('ceil'),
  floor: keepingType('floor'),
  round: toPlaces('round'),
  round_even: {
    render: (site) =>
      sharing(
        site,
        site.call.args,
        (x) => sql`(case when abs(${x} - trunc(${x})) = 0.5 then 2 * round(${x} / 2) else round(${x}) end)`,
      ),
  },
  truncate: toPlaces('trunc'),
  power: whereFinite('pow'),
  exp: whereFinite('exp'),
  degrees: whereFinite('degrees'),
  radians: native('radians'),
  sqrt: guarded('sqrt', (x) => sql`${x} < 0`),
  ln: guarded('ln', (x) => sql`${x} <= 0`),
  log10: guarded('log10', (x) => sql`${x} <= 0`),
  sin: ofAngle('sin'),
  cos: ofAngle('cos'),
  tan: ofAngle('tan'),
  cot: ofAngle('cot'),
  asin: guarded('asin', (x) => sql`abs(${x}) > 1`),
  acos: guarded('acos', (x) => sql`abs(${x}) > 1`),
  rand: { render: (site) => invoke(site.call.args.length > 0 ? HOST_RANDOM : 'random', ...site.args()) },
};
