import type { Expr } from '@trivium/algebra';
import {
  type CallSite,
  floats,
  inlineOperators,
  nth,
  raw,
  type Rendering,
  type Renderings,
  scalars,
  type Sql,
  sql,
} from '@trivium/sqlgen/kit';
import { spelling } from './spelling';

// To Trivium NaN equals itself and is above every number. To Trino it is neither, and so floats have forms of their own.

export const unlikeFloats = scalars.filter((kind) => !floats.includes(kind));

const isNumber = (expr: Expr): boolean =>
  expr.kind === 'literal' && typeof expr.value === 'number' && !Number.isNaN(expr.value);

/** Equal for equal floats, so that a join on it can still hash. Adding zero makes -0 a 0. */
const bitsOf = (value: Sql): Sql => sql`to_ieee754_64(${value} + 0e0)`;

/** A column that is compared with a number stays as it is, so that a connector can still use the condition. */
function floatComparison(symbol: string, { arg, call }: CallSite): Sql {
  const [left, right] = [arg(0), arg(1)];
  const plain = sql`(${left} ${raw(symbol)} ${right})`;
  if (symbol === '=' || symbol === '<>')
    return call.args.some(isNumber) ? plain : sql`(${bitsOf(left)} ${raw(symbol)} ${bitsOf(right)})`;
  const [low, high] = symbol.startsWith('<') ? [0, 1] : [1, 0];
  if (isNumber(nth(call.args, high))) return plain;
  const isLower = symbol.endsWith('=')
    ? sql`(is_nan(${arg(low)}) or not is_nan(${arg(low)}))`
    : sql`not is_nan(${arg(low)})`;
  return sql`if(is_nan(${arg(high)}), ${isLower}, ${plain})`;
}

const shared = inlineOperators(spelling);

/** The shared form, for all but floats. */
const withoutFloats = (name: string): Rendering<CallSite>[] =>
  [shared[name] ?? []].flat().map((each) => ({ ...each, args: [unlikeFloats, ...(each.args?.slice(1) ?? [])] }));

export const comparisons: Renderings<CallSite> = {
  ...Object.fromEntries(
    ['=', '<>', '<', '<=', '>', '>='].map((symbol): [string, Rendering<CallSite>[]] => [
      symbol,
      [...withoutFloats(symbol), { args: [[...floats, 'null']], render: (site) => floatComparison(symbol, site) }],
    ]),
  ),
  in: withoutFloats('in'),
  in_array: withoutFloats('in_array'),
  is_distinct_from: { args: [scalars], render: ({ arg }) => sql`(${arg(0)} is distinct from ${arg(1)})` },
  nullif: { args: [scalars], render: ({ arg }) => sql`if(${arg(0)} is distinct from ${arg(1)}, ${arg(0)})` },
  is_true: { render: ({ arg }) => sql`coalesce(${arg(0)}, false)` },
  is_false: { render: ({ arg }) => sql`coalesce(not ${arg(0)}, false)` },
};
