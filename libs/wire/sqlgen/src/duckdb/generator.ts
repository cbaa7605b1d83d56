import { type Input, type Literal, outputColumns, type Parameter, type Plan } from '@trivium/algebra';
import { Decimal, types } from '@trivium/values';
import type { Dialect, GeneratedSql, Names, Relation } from '../dialect';
import { generate } from '../generate';
import { selectOf } from '../query';
import { bindingOf, columnName, selectSql } from '../select';
import { list, raw, type Sql, sql } from '../sql';
import { aggregateInHost, duckDbAggregates } from './aggregates';
import { evaluateInHost } from './host';
import { duckDbOperators, elementsOf, nativeInterval, seriesOf } from './operators';
import { isBoundAsDigits, isOpenDecimal, storageOf, stored } from './types';

/** The table that holds each input, with columns `v0`, `v1` and so on. Where there is none, they are parameters. */
export type InputTables = readonly (string | undefined)[];

/** Only numbers are written into the text: whatever a user could have spelled is bound. */
function constant(expr: Literal | Parameter, names: Names): Sql {
  if (expr.kind === 'parameter') return stored(names.placeholder(expr), expr.type);
  const { value, type } = expr;
  if (value === null) return stored(raw('null'), type);
  const isNumber =
    typeof value === 'number' || typeof value === 'bigint' || typeof value === 'boolean' || value instanceof Decimal;
  if (!isNumber || type.kind === 'any') return stored(names.placeholder({ kind: 'constant', value, type }), type);
  return stored(raw(`'${Object.is(value, -0) ? '-0' : value.toString()}'`), type);
}

function input({ index, columns }: Input, names: Names, table: string | undefined): Relation {
  const alias = names.alias();
  const fields = columns.map((_, column) => sql`${alias}.${raw(`v${column}`)}`);
  if (columns.length === 0) {
    return {
      from: sql`range(${stored(names.placeholder({ kind: 'rowCount', input: index }), types.bigint)}) as ${alias}`,
      columns: [],
    };
  }
  if (table) return { from: sql`${raw(table)} as ${alias}`, columns: fields };
  const lists = columns.map(({ type }, column) => {
    const values = names.placeholder({ kind: 'column', input: index, column, type });
    // Only the empty text of a NULL fails the cast.
    const cells = isBoundAsDigits(type)
      ? sql`try_cast(unnest(string_split(cast(${values} as varchar), ',')) as ${raw(storageOf(type))})`
      : sql`unnest(cast(${values} as ${raw(storageOf(type))}[]))`;
    return sql`${cells} as ${raw(`v${column}`)}`;
  });
  return { from: sql`(select ${list(lists)}) as ${alias}`, columns: fields };
}

const dialectFor = (tables: InputTables): Dialect => ({
  operators: duckDbOperators,
  aggregates: duckDbAggregates,
  fallback: {
    claims: ({ args, type }) =>
      isOpenDecimal(type) || args.some((arg) => isOpenDecimal(arg.type) && arg.kind === 'call'),
    call: (site) => evaluateInHost(site),
    aggregate: aggregateInHost,
  },
  constant,
  frameOffset: nativeInterval,
  input: (node, names) => input(node, names, tables[node.index]),
  elements: elementsOf,
  series: seriesOf,
  // Written as the select list writes it, a sort key is not held a second time as payload.
  ordered: stored,
  uniform: stored,
  noColumns: raw(1),
  semiJoins: true,
  correlatedOuterJoins: false,
  unequalFullJoins: true,
  rowSubqueries: false,
});

/** Each column of the result has the layout of its type. Keys and decimals must be in forms that DuckDB can compare. */
export const generateDuckDb = (plan: Plan, tables: InputTables): GeneratedSql =>
  generate(dialectFor(tables), (context) => {
    const select = selectOf(plan, context);
    const items = outputColumns(plan).map(
      ({ id, type }) => sql`${stored(bindingOf(select, id).sql, type)} as ${columnName(id)}`,
    );
    return selectSql(select, items, context);
  });
