import { columnsUsedBy, type Expr, type Field } from '@trivium/algebra';
import { collationOf, zoneOf } from '@trivium/values';
import {
  type AggregateSite,
  type CallSite,
  overloadsOf,
  type Renderer,
  type Rendering,
  type Renderings,
  type StoredColumn,
} from '../dialect';
import { castTo, list, nth, raw, type Sql, sql } from '../sql';

// An enum, a citext and a timestamptz are read through a conversion, which hides the column from its indexes. Here a test
// of one is given a twin on the stored column, which is TRUE, FALSE and NULL wherever that matters.

const ORDERINGS = ['<', '<=', '>', '>='];
const MIRRORED: Readonly<Record<string, string>> = { '=': '=', '<': '>', '<=': '>=', '>': '<', '>=': '<=' };

/** A stored column, and the way to make a value that its converted form is compared with into one of its own type. */
interface Lookup {
  readonly column: Sql;
  readonly equals: Sql;
  readonly convert: (value: Sql) => Sql;
}

const isStoredInstant = ({ type, nativeType }: Field): boolean =>
  nativeType !== undefined && zoneOf(type) !== undefined;

const atUtc = (value: Sql): Sql => sql`(${value} at time zone 'UTC')`;

const operandOf = (expr: Expr, ...operators: readonly string[]): Expr | undefined =>
  expr.kind === 'call' && operators.includes(expr.operator) ? expr.args[0] : undefined;

function storedInstant(renderer: Renderer, expr: Expr): Sql | undefined {
  const stored = renderer.storedColumn(expr);
  return stored && isStoredInstant(stored.field) ? stored.sql : undefined;
}

/** A domain over an enum has no operators until it is cast to that. */
const asBaseType = ({ field, sql: column }: StoredColumn): Sql => castTo(column, field.nativeType ?? 'text');

function lookupOf(site: CallSite, expr: Expr, isOrdering: boolean): Lookup | undefined {
  const key = isOrdering ? operandOf(expr, 'enum_position') : operandOf(expr, 'fold_case', 'fold_ascii');
  const stored = site.storedColumn(key ?? expr);
  const { type, nativeType, nativeEquals } = stored?.field ?? {};
  const collation = type && collationOf(type);
  if (!stored || !collation || !nativeType || !nativeEquals) return undefined;
  const form = { column: asBaseType(stored), equals: raw(nativeEquals) };
  if (collation.kind === 'caseless')
    return key && !isOrdering ? { ...form, convert: (text) => castTo(text, nativeType) } : undefined;
  if (isOrdering !== (key !== undefined)) return undefined;
  const labels = site.render({
    kind: 'literal',
    value: collation.labels,
    type: { kind: 'array', element: type, nullable: false },
  });
  const label = (value: Sql): Sql =>
    key ? sql`(${labels})[${value}]` : sql`case when ${value} = any(${labels}) then ${value} end`;
  return { ...form, convert: (value) => castTo(label(value), nativeType) };
}

const isConstant = (expr: Expr): boolean => expr.kind !== 'subquery' && columnsUsedBy(expr).size === 0;

function comparison(site: CallSite, exact: () => Sql | undefined): Sql | undefined {
  const { operator, args } = site.call;
  const instants = args.map((arg) => storedInstant(site, arg));
  if (instants.some((instant) => instant !== undefined)) {
    const operands = instants.map((instant, index) => instant ?? atUtc(castTo(site.arg(index), 'timestamp')));
    return sql`(${list(operands, ` ${operator} `)})`;
  }
  const side = args.findIndex((arg) => !isConstant(arg));
  const lookup =
    side >= 0 && isConstant(nth(args, 1 - side)) ? lookupOf(site, nth(args, side), operator !== '=') : undefined;
  if (!lookup) return exact();
  const symbol = operator === '=' ? lookup.equals : raw(side === 0 ? operator : (MIRRORED[operator] ?? operator));
  return sql`(${lookup.column} ${symbol} ${lookup.convert(site.arg(1 - side))} and ${exact()})`;
}

function membership(site: CallSite, exact: () => Sql | undefined): Sql | undefined {
  const [subject, ...items] = site.call.args;
  if (!subject || !items.every(isConstant)) return exact();
  const instant = storedInstant(site, subject);
  const lookup = instant ? { column: instant, equals: raw('='), convert: atUtc } : lookupOf(site, subject, false);
  if (!lookup) return exact();
  const array =
    site.call.operator === 'in' ? sql`array[${list(site.args().slice(1))}]` : sql`coalesce(${site.arg(1)}, '{null}')`;
  const converted = sql`array(select ${lookup.convert(raw('item'))} from unnest(${array}) as item)`;
  return sql`(${lookup.column} ${lookup.equals} any(${converted}) and ${exact()})`;
}

function overriding<Site>(
  renderings: Renderings<Site>,
  names: readonly string[],
  render: (site: Site, usual: () => Sql | undefined) => Sql | undefined,
): Renderings<Site> {
  const wrap = (usual: Rendering<Site>): Rendering<Site> => ({
    ...usual,
    render: (site) => render(site, () => usual.render(site)),
  });
  return Object.fromEntries(names.map((name) => [name, overloadsOf(renderings, name).map(wrap)]));
}

/** @param caseCollation one in which `lower` knows every letter, if the database has such */
export function withStoredTypes(operators: Renderings<CallSite>, caseCollation: Sql | undefined): Renderings<CallSite> {
  const folding = (collation: Sql): Rendering<CallSite> => ({
    render: ({ arg }) => sql`(lower(${arg(0)} collate ${collation}) collate "C")`,
  });
  return {
    ...operators,
    ...overriding(operators, ['=', ...ORDERINGS], comparison),
    ...overriding(operators, ['in', 'in_array'], membership),
    fold_ascii: folding(raw('"C"')),
    fold_case: caseCollation ? folding(caseCollation) : [],
    enum_position: {
      // A text that is no label fails as no number.
      render: ({ arg }) =>
        sql`coalesce(array_position(${arg(1)}, ${arg(0)}), cast('not a label of the enum: ' || ${arg(0)} as integer))`,
    },
  };
}

export const withStoredExtremes = (aggregates: Renderings<AggregateSite>): Renderings<AggregateSite> => ({
  ...aggregates,
  ...overriding(aggregates, ['min', 'max'], (site, usual) => {
    const instant = storedInstant(site, nth(site.call.args, 0));
    return instant ? atUtc(site.apply(site.call.operator, instant)) : usual();
  }),
});

/** The stored column, if it sorts as the expression does. */
export function storedOrder(expr: Expr, renderer: Renderer): Sql | undefined {
  const label = operandOf(expr, 'enum_position');
  return label ? renderer.storedColumn(label)?.sql : storedInstant(renderer, expr);
}
