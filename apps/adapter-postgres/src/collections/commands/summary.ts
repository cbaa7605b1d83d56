import {
  asInteger,
  BY_CODE_POINT,
  type Condition,
  type Environment,
  isExact,
  narrowest,
  subtract,
  type Summary,
  type SummaryPlan,
  toDouble,
  toExact,
} from '@trivium/documents';
import { type DataType, Decimal, type Row, types, untypedDouble, type Value } from '@trivium/values';
import { pathSql } from '../format/columns';
import { NULL_KEY } from '../format/row';
import { any, FilterTranslator, not } from './filter';
import type { Statement } from './select';

export interface SummaryStatement extends Statement {
  readonly types: readonly DataType[];
  /** Undefined for a document that stands for itself alone, and has yet to pass the filter. */
  summaryOf(row: Row): Summary | undefined;
}

type Total = NonNullable<ReturnType<Summary['totals']['get']>>[number];

/** The scale of a sum tells its type. What a double cannot hold of it is a second total, which may yet count. */
function totalsOf(sum: Value | undefined, count: Value | undefined, isDecimal: boolean): Total[] {
  if (!(sum instanceof Decimal)) return [];
  if (isDecimal || sum.scale <= 1) {
    return [
      { total: isDecimal ? sum : narrowest(sum.withScale(0).unscaled, sum.scale === 0), count: asInteger(count) },
    ];
  }
  const nearest = toDouble(sum);
  const rest = Number.isFinite(nearest) ? toDouble(subtract(sum, toExact(nearest))) : 0;
  return [nearest, rest].map((part, index) => ({
    total: untypedDouble(part),
    count: index === 0 ? asInteger(count) : 0,
  }));
}

const LAST_SEQ = 2n ** 62n;

/**
 * A `$match` and a `$group` as one GROUP BY. It gives, in the order of insertion, the first document of each set with the
 * set's count and sums, and those that hold its extremes. A document that keys cannot answer for is a set of its own.
 */
export function selectSummaries(
  table: string,
  condition: Condition,
  plan: SummaryPlan,
  environment: Environment,
): SummaryStatement | undefined {
  const keys = plan.keys.flatMap((path) => pathSql(path) ?? []);
  const sums = plan.sums.flatMap(({ path }) => pathSql(path) ?? []);
  const extremes = plan.extremes.flatMap(({ path, direction }) =>
    [pathSql(path) ?? []].flat().map((sql) => ({ ...sql, direction })),
  );
  const isComplete =
    keys.length + sums.length + extremes.length === plan.keys.length + plan.sums.length + plan.extremes.length;
  if (!isComplete || (extremes.length > 0 && environment.collation !== BY_CODE_POINT)) return undefined;

  const translator = new FilterTranslator(environment);
  const filter = translator.translate(condition);
  if (filter.surely === false && filter.maybe !== false) return undefined;
  const isAlone = any(
    !isExact(filter) && not(filter.surely),
    ...keys.flatMap(({ isArray, crossesArray }) => [isArray, crossesArray]),
    ...sums.map(({ scalarText }) => `${scalarText} ^@ 'd'`),
    ...extremes.map(({ isUnordered }) => isUnordered),
  );
  // Of equal extremes the latest wins, as it does when documents are taken one by one.
  const picks = extremes.map(({ key, direction }) => {
    const place = (seq: string): string => (direction > 0 ? seq : `${LAST_SEQ} - ${seq}`);
    const best = `${direction < 0 ? 'min' : 'max'}(ARRAY[${key}, lpad((${place('seq')})::text, 19, '0')]) FILTER (WHERE ${key} <> '${NULL_KEY}')`;
    return place(`(${best})[2]::bigint`);
  });
  const totals = sums.flatMap(({ scalar, scalarText }) =>
    [
      `CASE jsonb_typeof(${scalar}) WHEN 'number' THEN ${scalar}::numeric END`,
      `CASE WHEN jsonb_typeof(${scalar}) = 'string' AND ${scalarText} ^@ 'm' THEN substr(${scalarText}, 2)::numeric END`,
    ].flatMap((number) => [`sum(${number})`, `count(${number})`]),
  );
  const sets = `SELECT CASE WHEN ${isAlone} THEN seq END AS alone, min(seq) AS first, count(*) AS size,
      ARRAY[${['min(seq)', ...(plan.needsEnds ? ['max(seq)'] : []), ...picks].join(', ')}] AS picks${totals.map((total, index) => `, ${total} AS t${index}`).join('')}
    FROM ${table} WHERE ${filter.maybe} GROUP BY ${['1', ...keys.flatMap(({ ownKey, scalarText }) => [ownKey, scalarText])].join(', ')}`;
  const text = `SELECT doc, CASE WHEN alone IS NULL THEN CASE seq WHEN first THEN size ELSE 0 END END${totals.map((_, index) => `, t${index}`).join('')}
    FROM (${sets}) AS sets JOIN ${table} ON seq = ANY(picks) ORDER BY seq`;

  return {
    ...translator.statement(text),
    types: [
      types.document,
      types.bigint,
      ...totals.map((_, index) => (index % 2 === 0 ? types.decimal() : types.bigint)),
    ],
    summaryOf([, size = null, ...cells]) {
      if (size === null) return undefined;
      const part = (at: number, isDecimal: boolean): Total[] =>
        size === 0n ? [] : totalsOf(cells[at], cells[at + 1], isDecimal);
      const parts = plan.sums.map(
        ({ name }, index) => [name, [...part(4 * index, false), ...part(4 * index + 2, true)]] as const,
      );
      return { count: asInteger(size), totals: new Map(parts) };
    },
  };
}
