import type { Column, Expr, Input } from '@trivium/algebra';
import {
  columnName,
  constantSql,
  countOf,
  type Dialect,
  inputLiterals,
  inputRelation,
  late,
  NOTHING,
  raw,
  type Renderer,
  type Sql,
  sql,
  tableRelation,
  templateOf,
  withConstants,
} from '@trivium/sqlgen/kit';
import { isFloat, isList } from '@trivium/values';
import { isInstant, storageIn } from '../tables/native-types';
import { aggregates, operators } from './operators';
import { quoteName, quoteText, spelling } from './spelling';

const NULL: Expr = { kind: 'literal', value: null, type: { kind: 'null', nullable: true } };

const paging = (count: Expr = NULL, offset: Expr = NULL): Sql =>
  withConstants([count, offset], (most, skipped) => ` offset ${countOf(skipped) ?? 0} limit ${countOf(most) ?? 'all'}`);

/** An instant is read through a conversion, which would keep a connector from skipping partitions by it. */
function instantCondition(conjunct: Expr, renderer: Renderer): Sql | undefined {
  if (conjunct.kind !== 'call' || !['=', '<', '<=', '>', '>='].includes(conjunct.operator)) return undefined;
  const columns = conjunct.args
    .map((arg) => renderer.storedColumn(arg))
    .map((stored) => (stored && isInstant(stored.field) ? stored : undefined));
  if (!columns.some(Boolean)) return undefined;
  const [left, right] = conjunct.args.map(
    (arg, index) => columns[index]?.sql ?? sql`with_timezone(${renderer.render(arg)}, 'UTC')`,
  );
  return sql`${left} ${raw(conjunct.operator)} ${right}`;
}

/** Gives the columns of `rows`, which are `c0`, `c1` and so on, their names and types. */
function typed(columns: readonly Column[], rows: string): string {
  const items = columns.map(({ id, type }, index) => {
    const value = type.kind === 'null' ? 'null' : `cast(c${index} as ${spelling.typeName(type)})`;
    return `${value} as ${templateOf(columnName(id))({})}`;
  });
  return `select ${items.join(', ') || 1} from ${rows}`;
}

function sentRows(input: Input): Sql {
  const names = input.columns.map((_, index) => `c${index}`).join(', ') || 'c0';
  return late((values) => {
    const rows = inputLiterals(spelling, input, values).map((cells) => `row(${cells.join(', ') || 1})`);
    const none = `row(${input.columns.map(() => 'null').join(', ') || 1})`;
    return typed(input.columns, `(values ${rows.join(', ') || none}) as sent(${names}) where ${rows.length > 0}`);
  });
}

/** Where the rows of `input` nodes are, if they do not come with the request. */
export interface Gateway {
  readonly catalog: string;
  /** The parameter that lists the statements for each input. */
  readonly parameter: number;
}

/** Each part is a query of its own, and so may go to another worker. */
const fetchedRows = ({ index, columns }: Input, { catalog, parameter }: Gateway): Sql =>
  late(({ parameters = [] }) => {
    const inputs = parameters[parameter];
    const statements = isList(inputs) && isList(inputs[index]) ? inputs[index] : [];
    const call = (text: string): string => `table(${quoteName(catalog)}.system.query(query => ${quoteText(text)}))`;
    return statements
      .flatMap((text) => (typeof text === 'string' ? typed(columns, call(text)) : []))
      .join(' union all ');
  });

export function trinoDialect(catalog: string, gateway?: Gateway): Dialect {
  const storage = storageIn(catalog);
  return {
    operators,
    aggregates,
    constant: (expr) => constantSql(spelling, expr),
    frameOffset: (expr) => withConstants([expr], (rows) => String(countOf(rows))),
    scan: (node, names) => tableRelation(storage, node, names.alias()),
    input: (node, names) => inputRelation(node, gateway ? fetchedRows(node, gateway) : sentRows(node), names.alias()),
    // Where Trino sorts NaN depends on where it sorts NULL.
    ordered: (value, type) =>
      isFloat(type) ? sql`if(${value} is not null, row(is_nan(${value}), ${value} + 0e0))` : value,
    uniform: (value) => value,
    indexCondition: instantCondition,
    paging,
    fence: NOTHING,
    anyOrder: raw('true'),
    groupsByColumnsOnly: true,
    noColumns: raw(1),
    semiJoins: false,
    correlatedOuterJoins: true,
    unequalFullJoins: true,
    rowSubqueries: true,
  };
}
