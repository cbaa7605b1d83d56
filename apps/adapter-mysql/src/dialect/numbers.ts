import { digitsOf, isWidening } from '@trivium/algebra';
import {
  type CallSite,
  castTo,
  floats,
  infix,
  integers,
  invoke,
  native,
  nth,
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
import { type DataType, isFloat, isInteger, type TypeKind } from '@trivium/values';
import { unless } from './raise';
import { MAX_DECIMAL, spelling } from './spelling';

const bitsOf: Partial<Record<TypeKind, bigint>> = { tinyint: 8n, smallint: 16n, integer: 32n };

/** MySQL computes in 64 bits. Shifted to the top of those, a value overflows just where its own type would. */
function inRange(value: Sql, { kind }: DataType): Sql {
  const bits = bitsOf[kind];
  if (!bits) return value;
  const shift = raw(1n << (64n - bits));
  return sql`((${value} * ${shift}) div ${shift})`;
}

export const asType = (value: Sql, type: DataType): Sql => castTo(value, spelling.typeName(type));

const arithmetic = (symbol: string): Rendering<CallSite>[] => [
  { args: [integers], render: ({ arg, call }) => inRange(sql`(${arg(0)} ${raw(symbol)} ${arg(1)})`, call.type) },
  infix(symbol, ['decimal', 'double']),
];

/** MySQL would give NULL for a division by zero. */
function divisor({ arg, call }: CallSite): Sql {
  const expr = nth(call.args, 1);
  if (expr.kind === 'literal' && Number(expr.value) !== 0) return arg(1);
  return unless(sql`${arg(1)} = 0 and ${arg(0)} is not null`, 'divisionByZero', arg(1));
}

const dividing = (
  symbol: string,
  kinds: readonly TypeKind[],
  finish = (value: Sql, _: DataType): Sql => value,
): Rendering<CallSite> => ({
  args: [kinds],
  render: (site: CallSite): Sql => finish(sql`(${site.arg(0)} ${raw(symbol)} ${divisor(site)})`, site.call.type),
});

/** ROUND of a double is left to the gateway, which rounds the decimal that it prints as. */
const toPlaces = (name: string): Rendering<CallSite> => ({
  args: [['decimal'], integers],
  ...ofConstants(spelling, (value, [places], { call }) =>
    asType(invoke(name, value, raw(Math.min(Number(places), MAX_DECIMAL.scale))), call.type),
  ),
});

const toWhole = (name: string): Rendering<CallSite> => ({
  args: [['decimal', 'double']],
  render: ({ arg, call }) => asType(invoke(name, arg(0)), call.type),
});

export const numericOperators: Renderings<CallSite> = {
  '+': arithmetic('+'),
  '-': arithmetic('-'),
  '*': arithmetic('*'),
  '/': [dividing('div', integers, inRange), dividing('/', ['decimal'], asType), dividing('/', ['double'])],
  '%': dividing('%', [...integers, 'decimal']),
  // The negative of the least BIGINT would become a decimal.
  negate: { args: [numbers], render: ({ arg, call }) => inRange(sql`(${arg(0)} * -1)`, call.type) },
  abs: { args: [numbers], render: ({ arg, call }) => inRange(invoke('abs', arg(0)), call.type) },
  sign: native('sign', numbers),
  ceil: toWhole('ceil'),
  floor: toWhole('floor'),
  round: toPlaces('round'),
  truncate: toPlaces('truncate'),
};

/** DIV cuts off the fraction, and fails outside a BIGINT. CAST would round, and give the nearest that fits. */
function toInteger(site: CallSite): Sql {
  const [value, from, to] = [site.arg(0), typeAt(site, 0), site.call.type];
  if (from.kind === 'boolean' || isWidening(from, to)) return value;
  if (!isFloat(from)) return inRange(isInteger(from) ? value : sql`(${value} div 1)`, to);
  const isBeyond = sql`${value} >= pow(2, 63) or ${value} < -pow(2, 63)`;
  return inRange(unless(isBeyond, 'overflow', castTo(sql`truncate(${value}, 0)`, 'signed')), to);
}

function toDecimal(site: CallSite): Sql {
  const { type } = site.call;
  const value = asType(site.arg(0), type);
  if (isWidening(typeAt(site, 0), type)) return value;
  const wholeDigits = (digitsOf(type)?.precision ?? 0) - scaleOf(type);
  return unless(sql`abs(${value}) >= ${raw(10n ** BigInt(wholeDigits))}`, 'overflow', value);
}

export const numericCasts: readonly Rendering<CallSite>[] = [
  { args: [[...numbers, 'boolean']], result: integers, render: toInteger },
  { args: [[...integers, 'decimal']], result: ['decimal'], render: toDecimal },
  { args: [floats], result: ['double'], render: ({ arg }) => arg(0) },
  { args: [[...integers, 'decimal']], result: ['double'], render: ({ arg }) => castTo(arg(0), 'double') },
  { args: [integers], result: ['boolean'], render: ({ arg }) => sql`(${arg(0)} <> 0)` },
];
