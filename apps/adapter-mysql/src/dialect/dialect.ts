import type { Column, Expr, Input } from '@trivium/algebra';
import {
  columnName,
  constantSql,
  countOf,
  type Dialect,
  inputLiterals,
  inputRelation,
  late,
  list,
  literalText,
  raw,
  type Sql,
  sql,
  tableRelation,
  withConstants,
} from '@trivium/sqlgen/kit';
import type { DataType } from '@trivium/values';
import { MAX_SORTED_LENGTH, type Traits } from '../driver/session';
import { IndexConditions } from './index-conditions';
import { aggregates, operators } from './operators';
import { unless } from './raise';
import { spelling } from './spelling';
import { isStoredAs, type StoredColumns } from './stored-columns';

const ALL_ROWS = 2n ** 64n - 1n;

const NULL: Expr = { kind: 'literal', value: null, type: { kind: 'null', nullable: true } };

/** There is no OFFSET without a LIMIT. */
const paging = (count: Expr = NULL, offset: Expr = NULL): Sql =>
  withConstants([count, offset], (most, skipped) => {
    const start = countOf(skipped);
    return ` limit ${countOf(most) ?? ALL_ROWS}${start ? ` offset ${start}` : ''}`;
  });

/** NULL sorts lowest, and there is no NULLS FIRST. */
const sortKey: Dialect['sortKey'] = ({ sql: key, descending, nullsFirst, nullable }) => {
  const direction = raw(descending ? ' desc' : '');
  return nullable && nullsFirst === descending
    ? sql`${key} is null${direction}, ${key}${direction}`
    : sql`${key}${direction}`;
};

const mayBeLong = (type: DataType): boolean =>
  (type.kind === 'text' || type.kind === 'binary') && (type.length ?? Infinity) > MAX_SORTED_LENGTH;

/** A SELECT of no rows, which gives the columns of a union their names and types. */
function heading(columns: readonly Column[]): Sql {
  const items = columns.map(({ id, type }) => sql`${raw(literalText(spelling, null, type))} as ${columnName(id)}`);
  return sql`select ${items.length > 0 ? list(items) : raw(1)} from dual where false`;
}

export function mysqlDialect(traits: Traits, storage: StoredColumns): Dialect {
  const rowWord = traits.isMariaDb ? '' : 'row';
  const indexConditions = new IndexConditions(traits);
  const inputRows = (input: Input): Sql =>
    late((values) => {
      const rows = inputLiterals(spelling, input, values).map((cells) => `${rowWord}(${cells.join(', ') || 1})`);
      return rows.length > 0 ? ` union all values ${rows.join(', ')}` : '';
    });
  return {
    operators,
    aggregates,
    constant: (expr) => constantSql(spelling, expr),
    frameOffset: (expr) => withConstants([expr], (rows) => String(countOf(rows))),
    scan: (node, names) => tableRelation(storage, node, names.alias()),
    input: (node, names) => inputRelation(node, sql`${heading(node.columns)}${inputRows(node)}`, names.alias()),
    values: (rows, columns) =>
      sql`${heading(columns)} union all values ${list(rows.map((row) => sql`${raw(rowWord)}${row}`))}`,
    ordered: (value, type) =>
      traits.isMariaDb && mayBeLong(type)
        ? unless(sql`char_length(${value}) > ${raw(MAX_SORTED_LENGTH)}`, 'longSortKey', value)
        : value,
    storedOrder(expr, renderer) {
      const stored = renderer.storedColumn(expr);
      return stored && isStoredAs(stored.field, 'unsigned') ? stored.sql : undefined;
    },
    uniform: (value) => value,
    indexCondition: (conjunct, renderer) => indexConditions.of(conjunct, renderer),
    sortKey,
    paging,
    oneGroup: raw(' having count(*) >= 0'),
    fence: raw(` limit ${ALL_ROWS}`),
    anyOrder: raw('null'),
    lacksAggregateFilter: true,
    groupsByColumnsOnly: true,
    noColumns: raw(1),
    semiJoins: false,
    correlatedOuterJoins: true,
    unequalFullJoins: false,
    rowSubqueries: true,
  };
}
