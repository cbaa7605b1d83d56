import { BY_CODE_POINT, type Environment, isExact, type LeadingStages } from '@trivium/documents';
import type { Value } from '@trivium/values';
import { pathSql } from '../format/columns';
import { all, any, FilterTranslator, not } from './filter';

export interface Statement {
  readonly text: string;
  readonly parameters: readonly Value[];
}

export interface Selection extends Statement {
  /** Every row matches the filter. */
  readonly isExact: boolean;
  /**
   * The rows are in the order of the sort, after any that keys cannot place. A last column says which those are, so the
   * first row tells whether anything is left to sort.
   */
  readonly isSorted: boolean;
}

/** The rows that the start of a pipeline may need, in the order of insertion unless they are sorted. */
export function selectRows(
  table: string,
  columns: string,
  leading: LeadingStages,
  environment: Environment,
): Selection {
  const translator = new FilterTranslator(environment);
  const filter = translator.translate(leading.condition);
  const sort = leading.sort ?? [];
  const keys = sort.flatMap(({ path, direction }) => {
    const sql = environment.collation === BY_CODE_POINT ? pathSql(path) : undefined;
    return sql ? [{ ...sql, direction: direction < 0 ? ' DESC' : '' }] : [];
  });
  const isOrdered = keys.length === sort.length;
  const limit = isOrdered && isExact(filter) && Number.isSafeInteger(leading.wanted) ? ` LIMIT ${leading.wanted}` : '';
  if (keys.length === 0 || !isOrdered) {
    const text = `SELECT ${columns} FROM ${table} WHERE ${filter.maybe} ORDER BY seq${limit}`;
    return { ...translator.statement(text), isExact: isExact(filter), isSorted: false };
  }
  const isUnordered = any(...keys.map((key) => key.isUnordered));
  const order = `${keys.map(({ direction }, index) => `k${index}${direction}`).join(', ')}, place`;
  const rows = (test: typeof isUnordered, flag: boolean): string =>
    `SELECT ${columns}, ${flag} AS unordered, ${keys.map(({ key }, index) => `${key} AS k${index}`).join(', ')}, seq AS place FROM ${table} WHERE ${all(filter.maybe, test)}`;
  const names = columns.replace(/[^,]* AS /g, ' ');
  const text = `SELECT ${names}, unordered FROM (${rows(isUnordered, true)} UNION ALL (${rows(not(isUnordered), false)} ORDER BY ${order}${limit})) AS found ORDER BY unordered DESC, ${order}`;
  return { ...translator.statement(text), isExact: isExact(filter), isSorted: true };
}
