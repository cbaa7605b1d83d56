import {
  type AggregateCall,
  cast,
  type Column,
  columnRef,
  type Expr,
  FALSE,
  limit,
  literal,
  type PatternAggregate,
  type PatternOutput,
  type Plan,
  project,
  type ProjectItem,
  resolveAggregate,
  sort,
} from '@trivium/algebra';
import { required } from '@trivium/errors';
import { isDocument, isNumeric, type Row, types, untyped, type Value } from '@trivium/values';
import { fromCell } from '../../values/cells';
import { type CypherList, type CypherValue, Node, Relationship } from '../../values/value';
import { allOf, type Pattern } from '../source';
import { Translator } from './conditions';
import { kindsOf } from './constants';
import { joinId, keyText, propertyFields } from './identity';
import type { Layout } from './layouts';
import { documentNode, propertiesOf } from './nodes';
import { Relations } from './relations';

type Reader<T = CypherValue> = (row: Row) => T;

export interface TablePlan {
  readonly plan: Plan;
  readonly read: Reader<CypherList>;
}

/** Lowers a pattern, in one layout, to joins. */
class PlanBuilder {
  private readonly relations: Relations;
  private readonly translator: Translator;
  /** What is projected from the joins: the columns of the result or, with aggregates, its keys. */
  private readonly items: ProjectItem[] = [];
  private readonly calls: AggregateCall[] = [];
  /** The column of each output that has only one. */
  private readonly columns = new Map<PatternOutput<CypherValue>, Column>();

  constructor(
    private readonly pattern: Pattern,
    layout: Layout,
    private readonly exact: boolean,
  ) {
    this.relations = new Relations(layout);
    this.translator = new Translator(this.relations, exact);
  }

  /** `none` where no row can match. */
  build(): TablePlan | 'none' | undefined {
    const { grouped, top } = this.pattern;
    const translated = this.pattern.conditions.map((condition) => this.translator.condition(condition));
    if (translated.includes(FALSE) && !grouped) return 'none';
    const conditions = translated.filter((condition) => condition !== undefined);
    const readers = allOf(this.pattern.outputs, (output) => this.output(output));
    if (!readers || (this.exact && conditions.length < translated.length)) return undefined;
    if (grouped && this.items.some(({ expr }) => kindsOf(expr.type).length === 0)) return undefined;

    const order = allOf(top?.order ?? [], ({ output, descending }) => {
      const column = this.columns.get(required(this.pattern.outputs[output]));
      return column && kindsOf(column.type).length > 0
        ? { expr: columnRef(column), descending, nullsFirst: descending }
        : undefined;
    });
    const plan = order && limit(sort(this.result(conditions), order), top && literal(BigInt(top.count), types.bigint));
    return plan && { plan, read: (row) => readers.map((read) => read(row)) };
  }

  private result(conditions: readonly Expr[]): Plan {
    const joined = this.relations.joined(conditions);
    if (!this.pattern.grouped) return project(joined, this.items);
    const operands: ProjectItem[] = [];
    const calls = this.calls.map((call) => ({
      ...call,
      args: call.args.map((expr) => {
        const column = this.relations.newColumn(call.operator, expr.type);
        operands.push({ column, expr });
        return columnRef(column);
      }),
    }));
    return {
      kind: 'aggregate',
      input: project(joined, [...this.items, ...operands]),
      keys: this.items.map(({ column }) => column),
      calls,
    };
  }

  private select(expr: Expr, name: string): Reader<Value> {
    const index = this.items.push({ column: this.relations.newColumn(name, expr.type), expr }) - 1;
    return (row) => untyped(row[index] ?? null, expr.type);
  }

  private output(output: PatternOutput<CypherValue>): Reader | undefined {
    if (output.kind === 'aggregate') return this.aggregate(output);
    if (output.kind === 'element') return this.element(output.element, output.keys);
    if (output.kind === 'id' || output.kind === 'elementId')
      return this.isCollection(output.element) ? undefined : this.id(output.element);
    const expr = this.translator.term(output);
    const read = expr && this.select(expr, output.kind === 'property' ? output.key : 'value');
    if (read) this.columns.set(output, required(this.items.at(-1)).column);
    return read && ((row) => fromCell(read(row)));
  }

  private aggregate(output: PatternAggregate<CypherValue>): Reader | undefined {
    const { name, term, distinct } = output;
    const args = !term
      ? []
      : term.kind === 'elementId'
        ? this.relations.key(term.element)
        : [this.translator.term(term)];
    const [argument] = args;
    const fits = (expr: Expr | undefined): boolean =>
      expr !== undefined && (name === 'sum' || name === 'avg' ? isNumeric(expr.type) : kindsOf(expr.type).length > 0);
    if (args.length > 1 || !args.every(fits) || (term?.kind === 'elementId' && argument?.type.nullable !== false))
      return undefined;

    const { type, ...call } = resolveAggregate(
      name,
      argument ? [name === 'avg' ? cast(argument, types.double) : argument] : [],
    );
    const column = this.relations.newColumn(name, type);
    const index = this.calls.push({ ...call, column, distinct }) - 1;
    // The sum of nothing is 0 to Cypher and NULL to SQL, which would order it elsewhere.
    if (name !== 'sum' || argument?.type.nullable === false) this.columns.set(output, column);
    return (row) => fromCell(untyped(row[this.items.length + index] ?? null, type)) ?? (name === 'sum' ? 0n : null);
  }

  private isCollection(element: number): boolean {
    return this.relations.table(this.relations.rowOf(element)).kind === 'collection';
  }

  private id(element: number): Reader<string> {
    const prefix = this.relations.prefix(element);
    const parts = this.relations.key(element).map((expr) => this.select(expr, 'key'));
    return (row) =>
      joinId([...prefix, ...parts.map((read) => read(row)).map((part) => (part === null ? null : keyText(part)))]);
  }

  private element(element: number, keys: readonly string[] | undefined): Reader {
    if (this.isCollection(element)) return this.document(element, keys);
    const id = this.id(element);
    const link = this.relations.layout.links.get(element);
    if (link) {
      const [start, end] = [this.id(link.child), this.id(link.parent)];
      return (row) => new Relationship(id(row), link.key.name, start(row), end(row), new Map());
    }
    const table = this.relations.table(element);
    const labels = [table.name];
    const fields = propertyFields(table).filter(({ name }) => keys?.includes(name) ?? true);
    const readers = fields.map(
      (field) => [field.name, this.select(this.relations.column(element, field), field.name)] as const,
    );
    return (row) => new Node(id(row), labels, propertiesOf(readers.map(([name, read]) => [name, read(row)])));
  }

  /** The whole document is read, so that nothing depends on the sample. */
  private document(element: number, keys: readonly string[] | undefined): Reader {
    const collection = this.relations.table(element);
    const field = required(
      collection.fields.find(({ role }) => role === 'document'),
      'document column',
    );
    const read = this.select(this.relations.column(element, field), field.name);
    return (row) => {
      const cell = read(row);
      return documentNode(collection.name, isDocument(cell) ? cell : new Map(), keys);
    };
  }
}

/** @param exact undefined is the answer unless the plan does all that the pattern asks */
export const planFor = (pattern: Pattern, layout: Layout, exact: boolean): TablePlan | 'none' | undefined =>
  new PlanBuilder(pattern, layout, exact).build();
