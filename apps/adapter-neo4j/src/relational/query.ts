import {
  type Aggregate,
  ALL_ELEMENTS,
  type ColumnId,
  columnRef,
  type Expr,
  type Field,
  type Join,
  type Limit,
  outputColumns,
  partsOf,
  type Plan,
  type Scan,
  type Sort,
} from '@trivium/algebra';
import { notSupported, required, TriviumError } from '@trivium/errors';
import { MARKER } from '../markers/recovery';
import { quoteName } from '../quote';
import { Expressions, findRendering } from './expressions';
import { facetTerm } from './facets';
import { aggregateOperators } from './operators';
import type { Statement, Term } from './statement';

/** Beyond this length an expression is given a name, so that chains of projections do not grow exponentially. */
const MAX_INLINED_LENGTH = 600;

/** Whether its clauses can follow others, and then act on each of their rows alone. */
const isRowWise = (plan: Plan): boolean =>
  !['aggregate', 'sort', 'limit'].includes(plan.kind) && partsOf(plan).inputs.every(isRowWise);

const nodeId = (node: string): Term => ({ text: `elementId(${node})`, node });

/** Cypher would put each NaN in a group of its own. */
const groupable = (value: string, { type }: Expr): string =>
  type.kind === 'double' ? `CASE WHEN isNaN(${value}) THEN 'NaN' ELSE ${value} END` : value;
const ungrouped = (key: string, { type }: Expr): string =>
  type.kind === 'double' ? `CASE WHEN ${key} = 'NaN' THEN NaN ELSE ${key} END` : key;

/**
 * Writes a plan as a chain of clauses. Each table has a MATCH of its own, because within one MATCH no relationship may
 * appear twice, while in a join it may. Joined tables share node variables, and Neo4j plans them as one pattern.
 */
export class Query {
  private readonly clauses: string[] = [];
  private readonly scope: Map<ColumnId, Term>;
  readonly expressions: Expressions;
  /** What the last clause can still be given. */
  private open: 'where' | 'and' | 'limit' | undefined;

  constructor(
    private readonly statement: Statement,
    outer: ReadonlyMap<ColumnId, Term> = new Map(),
    /** For the id columns of scans still to come, the node that a join has already bound. */
    private readonly boundNodes = new Map<ColumnId, string>(),
  ) {
    this.scope = new Map(outer);
    this.expressions = new Expressions(statement, this.scope);
  }

  /** The whole text, ending in the given clause. */
  ending(clause: string): string {
    return [...this.clauses, clause].join('\n');
  }

  termsOf(plan: Plan): Term[] {
    return outputColumns(plan).map(({ id }) => required(this.scope.get(id), `column ${id}`));
  }

  add(plan: Plan): void {
    switch (plan.kind) {
      case 'scan':
        return void this.match(plan);
      case 'filter':
        if (plan.input.kind === 'scan') return void this.match(plan.input, plan.conjuncts);
        this.add(plan.input);
        return this.filter(plan.conjuncts);
      case 'project':
        this.add(plan.input);
        for (const { column, expr } of plan.items) this.scope.set(column.id, this.compact(this.expressions.term(expr)));
        return;
      case 'join':
        return this.join(plan);
      case 'aggregate':
        return this.aggregate(plan);
      case 'sort':
        return this.sort(plan);
      case 'limit':
        return this.limit(plan);
      default:
        throw notSupported(`A ${plan.kind} node at Neo4j`);
    }
  }

  /** Gives the variable of the node or relationship. */
  match({ entity, columns, bothWays }: Scan, conjuncts: readonly Expr[] = []): string {
    const node = (role: Field['role']): string => {
      const column = columns.find(({ id, field }) => field.role === role && this.boundNodes.has(id));
      return (column && this.boundNodes.get(column.id)) ?? this.statement.variable('n');
    };
    const isLabel = entity.kind === 'label';
    const variable = isLabel ? node('id') : this.statement.variable('r');
    const [start, end] = isLabel ? [variable, variable] : [node('start'), node('end')];
    const names = entity.name !== ALL_ELEMENTS ? `:${quoteName(entity.name)}` : isLabel ? `:!${MARKER}` : '';
    const [from, to] = bothWays ? [this.statement.variable('n'), this.statement.variable('n')] : [start, end];
    const match = isLabel
      ? `MATCH (${variable}${names})`
      : `MATCH (${from})-[${variable}${names}]-${bothWays ? '' : '>'}(${to})`;
    const rows = [match];
    this.push(match, 'where');

    const builtIn = {
      id: isLabel ? nodeId(variable) : { text: `elementId(${variable})` },
      start: bothWays ? { text: `elementId(startNode(${variable}))` } : nodeId(start),
      end: bothWays ? { text: `elementId(endNode(${variable}))` } : nodeId(end),
    };
    for (const { id, type, field } of columns) {
      const { role, name, facet } = field;
      if (facet?.kind === 'from' || facet?.kind === 'to') this.scope.set(id, nodeId(facet.kind === 'from' ? from : to));
      else if (facet) this.scope.set(id, facetTerm(facet, variable, isLabel));
      else if (role === undefined)
        this.scope.set(id, {
          text: `${variable}.${quoteName(name)}`,
          property: { entity, name, type, mixedNumbers: field.mixedNumbers && type.kind === 'double', variable, rows },
        });
      else if (role === 'id' || role === 'start' || role === 'end') this.scope.set(id, builtIn[role]);
      else this.scope.set(id, { text: `${role === 'labels' ? 'labels' : 'properties'}(${variable})` });
    }
    for (const conjunct of conjuncts) {
      const { guards } = this.statement;
      const condition = this.expressions.condition(conjunct);
      if (this.statement.guards === guards) rows.push(condition);
      this.where(condition);
    }
    return variable;
  }

  private filter(conjuncts: readonly Expr[]): void {
    for (const conjunct of conjuncts) if (!this.isImplied(conjunct)) this.where(this.expressions.condition(conjunct));
  }

  private push(clause: string, open?: typeof this.open): void {
    this.clauses.push(clause);
    this.open = open;
  }

  where(condition: string): void {
    this.push(
      `${this.open === 'and' ? '  AND' : this.open === 'where' ? 'WHERE' : 'WITH * WHERE'} ${condition}`,
      'and',
    );
  }

  private compact(term: Term): Term {
    if (term.text.length <= MAX_INLINED_LENGTH || term.property) return term;
    const name = this.statement.variable();
    this.push(`WITH *, ${term.text} AS ${name}`, 'where');
    return { text: name };
  }

  /** The nodes of the two sides of an equality of columns. */
  private equated(expr: Expr): { id: ColumnId; node: string | undefined }[] {
    if (expr.kind !== 'call' || expr.operator !== '=') return [];
    const sides = expr.args.flatMap((arg) =>
      arg.kind === 'column' ? [{ id: arg.id, node: this.scope.get(arg.id)?.node }] : [],
    );
    return sides.length === 2 ? sides : [];
  }

  private isImplied(conjunct: Expr): boolean {
    const [left, right] = this.equated(conjunct);
    return left?.node !== undefined && left.node === right?.node;
  }

  private join(join: Join): void {
    const isSwapped = join.type === 'inner' && isRowWise(join.left) && !isRowWise(join.right);
    const [left, right] = isSwapped ? [join.right, join.left] : [join.left, join.right];
    this.add(left);
    for (const sides of join.conjuncts.map((conjunct) => this.equated(conjunct))) {
      const node = sides.find((side) => side.node)?.node;
      const coming = sides.find(({ id }) => outputColumns(right).some((column) => column.id === id));
      if (node && coming && !this.boundNodes.has(coming.id)) this.boundNodes.set(coming.id, node);
    }
    if (join.type === 'inner' && isRowWise(right)) {
      this.add(right);
      return this.filter(join.conjuncts);
    }

    const inner = new Query(this.statement, this.scope, this.boundNodes);
    inner.add(right);
    inner.filter(join.conjuncts);
    if (join.type === 'semi' || join.type === 'anti') {
      return this.where(`${join.type === 'anti' ? 'NOT ' : ''}EXISTS {\n${inner.ending('RETURN 1')}\n}`);
    }
    if (join.type === 'full') throw notSupported('A full join at Neo4j');
    const columns = outputColumns(right);
    const values = columns.map((column) => inner.expressions.value(columnRef(column)));
    const [matches, row] = [this.statement.variable(), this.statement.variable()];
    this.push(`WITH *, COLLECT {\n${inner.ending(`RETURN [${values.join(', ')}]`)}\n} AS ${matches}`);
    this.push(
      `UNWIND ${join.type === 'left' ? `CASE ${matches} WHEN [] THEN [null] ELSE ${matches} END` : matches} AS ${row}`,
    );
    const origins = inner.termsOf(right);
    columns.forEach(({ id }, index) =>
      this.scope.set(id, { text: `${row}[${index}]`, origin: origins[index]?.property ?? origins[index]?.origin }),
    );
  }

  private aggregate({ input, keys, calls }: Aggregate): void {
    this.add(input);
    const items = new Map<string, string>();
    const name = (text: string): string => {
      if (!items.has(text)) items.set(text, this.statement.variable());
      return required(items.get(text));
    };
    const results = new Map<ColumnId, Term>();
    for (const key of keys) {
      const expr = columnRef(key);
      const { node } = this.expressions.term(expr);
      results.set(
        key.id,
        node ? nodeId(name(node)) : { text: ungrouped(name(groupable(this.expressions.value(expr), expr)), expr) },
      );
    }
    for (const call of calls) {
      const apply = (aggregate: string): string => name(`${aggregate}(${this.aggregated(aggregate, call)})`);
      results.set(call.column.id, {
        text: findRendering(aggregateOperators, call, call.column.type).render({ call, apply }),
      });
    }
    if (items.size === 0) name('count(*)');
    const distinct = calls.length === 0 && keys.length > 0 ? 'DISTINCT ' : '';
    this.push(
      `WITH ${distinct}${Array.from(items, ([text, variable]) => `${text} AS ${variable}`).join(', ')}`,
      'where',
    );
    for (const [id, term] of results) this.scope.set(id, term);
  }

  /** What stands between the parentheses of a Cypher aggregate. */
  private aggregated(aggregate: string, { args: [arg], distinct, filter }: Aggregate['calls'][number]): string {
    if (!arg && !filter) return '*';
    let value = '1';
    if (arg && aggregate !== 'count') value = this.expressions.value(arg);
    else if (arg && !distinct) value = this.expressions.term(arg).text;
    else if (arg) value = this.expressions.term(arg).node ?? groupable(this.expressions.value(arg), arg);
    return `${distinct ? 'DISTINCT ' : ''}${filter ? `CASE WHEN ${this.expressions.condition(filter)} THEN ${value} END` : value}`;
  }

  private sort({ input, keys }: Sort): void {
    this.add(input);
    const order = keys.flatMap(({ expr, descending, nullsFirst }) => {
      const value = this.expressions.value(expr);
      // Cypher has only SQL's default, in which NULL sorts highest.
      const nulls = nullsFirst === descending ? [] : [`${value} IS NULL${nullsFirst ? ' DESC' : ''}`];
      return [...nulls, `${value}${descending ? ' DESC' : ''}`];
    });
    this.push(`WITH * ORDER BY ${order.join(', ')}`, 'limit');
  }

  private limit({ input, offset, count }: Limit): void {
    // Which rows come first must not depend on the row that they are joined to.
    for (const { id } of outputColumns(input)) this.boundNodes.delete(id);
    this.add(input);
    const part = (keyword: string, expr: Expr | undefined): string => {
      const value = expr ? this.statement.evaluate(expr) : null;
      if (Number(value) < 0) throw new TriviumError('INVALID_ARGUMENT', 'LIMIT and OFFSET must not be negative.');
      return value === null ? '' : ` ${keyword} ${this.statement.bind(value)}`;
    };
    this.push(`${this.open === 'limit' ? ' ' : 'WITH *'}${part('SKIP', offset)}${part('LIMIT', count)}`);
  }
}
