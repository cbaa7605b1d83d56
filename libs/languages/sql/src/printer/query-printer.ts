import { required } from '@trivium/errors';
import type { Expression, Star } from '../syntax/expression';
import type {
  Alias,
  CommonTable,
  FromItem,
  Grouping,
  Join,
  Query,
  QueryBody,
  Sample,
  Select,
  SelectItem,
  SetOperation,
} from '../syntax/query';
import { ExpressionPrinter } from './expression-printer';
import { commas, listed, printColumns, printIdentifier, printName, printType, words } from './text';

type Expansions = ReadonlyMap<Star, readonly Expression[]>;

function printAlias({ name, columns, types }: Alias): string {
  const typed = types?.map((type, index) => words(printIdentifier(required(columns[index])), printType(type)));
  return words(printIdentifier(name), typed ? `(${typed.join(', ')})` : printColumns(columns));
}

const materialization = ({ materialized }: CommonTable): string | undefined =>
  materialized === undefined ? undefined : words(!materialized && 'NOT', 'MATERIALIZED');

/** Whether the names tell the columns apart. Those of a join of derived tables may not. */
const areDistinct = (names: readonly string[]): boolean => new Set(names).size === names.length;

class QueryPrinter extends ExpressionPrinter {
  /** @param expansions columns to print in place of `*` */
  constructor(private readonly expansions: Expansions = new Map()) {
    super();
  }

  query({ recursive, commonTables, body, orderBy, limit, offset, withTies }: Query): string {
    const count =
      limit && (withTies ? `FETCH FIRST ${this.expression(limit)} ROWS WITH TIES` : `LIMIT ${this.expression(limit)}`);
    const paging = [count, offset && `OFFSET ${this.expression(offset)}`];
    return words(
      listed(recursive ? 'WITH RECURSIVE' : 'WITH', commonTables, (table) =>
        words(printAlias(table), 'AS', materialization(table), `(${this.query(table.query)})`),
      ),
      this.body(body),
      listed('ORDER BY', orderBy, this.orderItem),
      // In the order written, which is that of their parameters.
      ...(limit && offset && offset.span.start < limit.span.start ? paging.toReversed() : paging),
    );
  }

  private body(body: QueryBody): string {
    switch (body.kind) {
      case 'query':
        return `(${this.query(body)})`;
      case 'select':
        return this.select(body);
      case 'values':
        return `VALUES ${commas(body.rows, (row) => (row.kind === 'row' || row.kind === 'subquery' ? this.expression(row) : `(${this.expression(row)})`))}`;
      case 'setOperation':
        return this.setOperation(body);
    }
  }

  /** Operands in parentheses are queries in the tree, so the rest need none. */
  private setOperation({ operator, all, operands }: SetOperation): string {
    return operands.map((operand) => this.body(operand)).join(` ${words(operator, all && 'ALL')} `);
  }

  private select(select: Select): string {
    const { distinct, distinctOn, items, from, where, groupBy, groupsByAll, having, windows, qualify } = select;
    return words(
      distinct ? 'SELECT DISTINCT' : 'SELECT',
      distinctOn && `DISTINCT ON (${commas(distinctOn, this.expression)})`,
      commas(items, (item) => this.selectItem(item)),
      listed('FROM', from, this.fromItem),
      where && `WHERE ${this.expression(where)}`,
      groupsByAll ? 'GROUP BY ALL' : listed('GROUP BY', groupBy, this.grouping),
      having && `HAVING ${this.expression(having)}`,
      listed('WINDOW', windows, ({ name, spec }) => `${printIdentifier(name)} AS ${this.window(spec)}`),
      qualify && `QUALIFY ${this.expression(qualify)}`,
    );
  }

  private selectItem({ value, alias }: SelectItem): string {
    const expanded = value.kind === 'star' ? this.expansions.get(value)?.map(this.expression) : undefined;
    return expanded && areDistinct(expanded)
      ? expanded.join(', ')
      : words(this.expression(value), alias && `AS ${printIdentifier(alias)}`);
  }

  private readonly grouping = (item: Grouping): string =>
    item.kind === 'grouping' ? `${item.form} (${commas(item.items, this.grouping)})` : this.expression(item);

  protected readonly fromItem = (item: FromItem): string =>
    words(
      this.unaliased(item),
      item.alias && `AS ${printAlias(item.alias)}`,
      item.kind === 'table' && item.sample && this.sample(item.sample),
    );

  private sample({ percent, seed }: Sample): string {
    return words(
      `TABLESAMPLE BERNOULLI (${this.expression(percent)})`,
      seed && `REPEATABLE (${this.expression(seed)})`,
    );
  }

  private unaliased(item: FromItem): string {
    switch (item.kind) {
      case 'table':
        return printName(item.name);
      case 'derived':
        return words(item.lateral && 'LATERAL', `(${this.query(item.query)})`);
      case 'unnest':
        return words(`UNNEST(${commas(item.arrays, this.expression)})`, item.ordinality && 'WITH ORDINALITY');
      case 'function':
        return words(`TABLE(${this.call(item.call)})`, item.ordinality && 'WITH ORDINALITY');
      case 'join':
        return item.alias ? `(${this.join(item)})` : this.join(item);
    }
  }

  private join({ type, natural, left, right, on, using }: Join): string {
    return words(
      this.fromItem(left),
      natural && 'NATURAL',
      `${type} JOIN`,
      right.kind === 'join' && !right.alias ? `(${this.fromItem(right)})` : this.fromItem(right),
      on && `ON ${this.expression(on)}`,
      using && `USING ${printColumns(using)}`,
    );
  }
}

export const printQuery = (query: Query, expansions?: Expansions): string => new QueryPrinter(expansions).query(query);

export const printExpression = (expression: Expression): string => new QueryPrinter().expression(expression);
