import {
  columnsUsedBy,
  type Expr,
  filter,
  type Join,
  outerColumns,
  outputColumns,
  type Plan,
  type Unnest,
} from '@trivium/algebra';
import { required } from '@trivium/errors';
import type { Expressions } from './expression';
import { hasSubquery, isPlain, readyFor } from './inlining';
import { bindingOf, type Context, type Select, selectFrom, selectSql, stages, unordered, wrap } from './select';
import { allOf, raw, sql } from './sql';

/** The rest of the generator, which a join's sides go back to. */
interface Generator {
  selectOf(plan: Plan, context: Context): Select;
  expressionsOver(select: Select, context: Context): Expressions;
  unnest(node: Unnest, input: Select, context: Context): Select;
}

const idsOf = (plan: Plan): Set<number> => new Set(outputColumns(plan).map(({ id }) => id));

const reads = (used: ReadonlySet<number>, ids: ReadonlySet<number>): boolean => [...used].some((id) => ids.has(id));

/** Whether the ON clause reaches beyond the two sides. */
const isCorrelated = ({ conjuncts }: Join, { outer }: Context): boolean =>
  conjuncts.some((expr) => hasSubquery(expr) || [...columnsUsedBy(expr)].some((id) => outer.has(id)));

function hasEquality({ left, right, conjuncts }: Join): boolean {
  const sides = [idsOf(left), idsOf(right)];
  const sidesOf = (expr: Expr): string => sides.map((ids) => Number(reads(columnsUsedBy(expr), ids))).join('');
  return conjuncts.some(
    (expr) =>
      expr.kind === 'call' &&
      expr.operator === '=' &&
      !hasSubquery(expr) &&
      expr.args.map(sidesOf).sort().join() === '01,10',
  );
}

/** A side whose rows an outer join pads must be plain columns: an expression over the padding need not be NULL. */
function asSide(select: Select, context: Context, rules: { plain: boolean; unfiltered?: boolean }): Select {
  const fits =
    select.from &&
    select.stage === stages.from &&
    !(rules.unfiltered && select.locks) &&
    [...select.columns.values()].every(rules.plain ? isPlain : ({ weight }) => weight < Infinity) &&
    !(rules.unfiltered && select.where.length > 0);
  return unordered(fits ? select : wrap(unordered(select), context));
}

export function joinSelect(join: Join, context: Context, generator: Generator): Select {
  const { type, right, conjuncts } = join;
  const { dialect } = context;
  const isLateral = reads(outerColumns(right), idsOf(join.left));
  if (type === 'semi' || type === 'anti') {
    if (!dialect.semiJoins || isLateral || isCorrelated(join, context)) return existence(join, context, generator);
  } else if (
    type === 'left' &&
    !dialect.correlatedOuterJoins &&
    (isLateral ? conjuncts.length > 0 : isCorrelated(join, context))
  ) {
    return joined({ ...join, right: filter(right, conjuncts), conjuncts: [] }, true, context, generator);
  } else if (type === 'inner' && right.kind === 'unnest') {
    const select = generator.unnest(right, generator.selectOf(join.left, context), context);
    return { ...select, where: conjuncts.map(generator.expressionsOver(select, context).render) };
  }
  return joined(join, isLateral, context, generator);
}

function existence({ type, left, right, conjuncts }: Join, context: Context, generator: Generator): Select {
  const select = asSide(generator.selectOf(left, context), context, { plain: true });
  const { inner } = generator.expressionsOver(select, context);
  // PostgreSQL makes a join only of an EXISTS without groups. It would run one that has them again for every row.
  const side = unordered(readyFor(unordered(generator.selectOf(right, inner)), stages.from, conjuncts, inner));
  const where = [...side.where, ...generator.expressionsOver(side, inner).conditions(conjuncts)];
  const rows = selectSql({ ...side, where, columns: new Map() }, [], inner);
  return { ...select, where: [...select.where, sql`${raw(type === 'anti' ? 'not ' : '')}exists (${rows})`] };
}

/** No plan has a column of this id. */
const MARK = Number.MAX_SAFE_INTEGER;

/** A constant on each side gives a FULL JOIN the equality that the engine insists on. */
const marked = (select: Select, context: Context): Select =>
  wrap({ ...select, columns: new Map(select.columns).set(MARK, { sql: raw(1), weight: 1 }) }, context);

function joined(join: Join, isLateral: boolean, context: Context, generator: Generator): Select {
  const { type, conjuncts } = join;
  const needsMark = type === 'full' && !context.dialect.unequalFullJoins && !hasEquality(join);
  const side = (select: Select, isPadded: boolean, unfiltered: boolean): Select => {
    const ready = asSide(readyFor(unordered(select), stages.from, conjuncts, context), context, {
      plain: isPadded,
      unfiltered,
    });
    return needsMark ? marked(ready, context) : ready;
  };
  const left = side(generator.selectOf(join.left, context), type === 'full' || isLateral, type === 'full');
  const right = isLateral
    ? wrap(
        unordered(generator.selectOf(join.right, generator.expressionsOver(left, context).inner)),
        context,
        raw('lateral '),
      )
    : side(generator.selectOf(join.right, context), type !== 'inner', type !== 'inner');
  const both = selectFrom(undefined, new Map([...left.columns, ...right.columns].filter(([id]) => id !== MARK)));
  const on = generator.expressionsOver(both, context).conditions(conjuncts);
  if (needsMark) on.push(sql`${bindingOf(left, MARK).sql} = ${bindingOf(right, MARK).sql}`);
  const rightItem = right.isJoin ? sql`(${right.from})` : required(right.from);
  // An inner join's subqueries go to WHERE, where every engine takes them.
  const inWhere = type === 'inner' && conjuncts.some(hasSubquery);
  const from =
    type === 'inner' && (on.length === 0 || inWhere)
      ? sql`${left.from} cross join ${rightItem}`
      : sql`${left.from} ${raw(type === 'inner' ? 'join' : `${type} join`)} ${rightItem} on ${allOf(on)}`;
  return {
    ...selectFrom(from, type === 'semi' || type === 'anti' ? left.columns : both.columns),
    isJoin: true,
    locks: left.locks ? [...left.locks, ...(right.locks ?? [])] : right.locks,
    where: [...left.where, ...right.where, ...(inWhere ? on : [])],
  };
}
