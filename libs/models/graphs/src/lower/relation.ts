import {
  type ColumnFactory,
  columnRef,
  type Entity,
  type EntityRef,
  type Expr,
  type Field,
  filter,
  inOrder,
  join,
  type Model,
  ONE_ROW,
  outputColumns,
  partsOf,
  passThrough,
  type Plan,
  project,
  refOf,
  type Scan,
  type SortKey,
} from '@trivium/algebra';
import { isInteger, notNull, types } from '@trivium/values';
import type { Expression, Step, Variable } from '../query/query';
import type { CypherValue } from '../values/value';
import type { ElementTerm, Term } from './term';

/** What the relations of one statement share. */
export interface Lowering {
  readonly columns: ColumnFactory;
  readonly model: Model;
  /** The value of an expression whose operands are constants. Undefined if it fails, or is slow. */
  evaluate(expression: Expression): CypherValue | undefined;
  /** A stored graph's node once more, with what is read of it, from just its id. */
  fetch(variable: Variable, node: ElementTerm, relation: Relation): ElementTerm;
  /** The plan of a subquery's steps, for a row of the relation. */
  subquery(steps: readonly Step[], outer: Relation): Relation | undefined;
}

const holdsSubquery = (expr: Expr): boolean =>
  expr.kind === 'subquery' || (expr.kind === 'call' && expr.args.some(holdsSubquery));

export const ascending = (expr: Expr): SortKey => ({ expr, descending: false, nullsFirst: false });

/**
 * The rows at one point of a statement: a plan, and a term for each variable that it holds. Steps only ever add columns;
 * the planner drops those that the result does not read.
 */
export class Relation {
  plan: Plan = ONE_ROW;
  /** It is applied only where it counts, because a join would lose it. */
  order: readonly SortKey[] = [];
  /** It has a step that reads all of its input before it gives a row. */
  isBlocking = false;

  constructor(
    readonly lowering: Lowering,
    public terms = new Map<Variable, Term>(),
  ) {}

  /** One row, which sees this relation's variables from outside. */
  inner(): Relation {
    return new Relation(this.lowering, new Map(this.terms));
  }

  copy(): Relation {
    return Object.assign(this.inner(), { plan: this.plan, order: this.order, isBlocking: this.isBlocking });
  }

  /** Gives the value a column, so that it is worked out once however often it is used. */
  bind(expr: Expr, name = 'value'): Expr {
    if (expr.kind === 'column') return expr;
    const column = this.lowering.columns.create(name, expr.type);
    this.plan = project(this.plan, [...outputColumns(this.plan).map(passThrough), { column, expr }]);
    return columnRef(column);
  }

  /** A number for each row that rises with their order. */
  position(): Expr {
    const [only, another] = this.order;
    if (only && !another && !only.descending && !only.expr.type.nullable && isInteger(only.expr.type)) return only.expr;
    return this.number();
  }

  private number(): Expr {
    const column = this.lowering.columns.create('position', notNull(types.bigint));
    const calls = [{ column, operator: 'row_number', args: [], partitionBy: [], orderBy: this.order }];
    this.plan = { kind: 'window', input: this.plan, calls };
    return columnRef(column);
  }

  /** Makes it read every table to the end before it gives a row. No index gives the order of a row's number. */
  block(): void {
    let top = this.plan;
    while ((top.kind === 'project' || top.kind === 'filter') && !partsOf(top).exprs.some(holdsSubquery))
      top = top.input;
    if (!this.isBlocking || (top.kind !== 'aggregate' && this.order.length === 0))
      this.order = [ascending(this.number())];
  }

  filter(conditions: readonly Expr[]): void {
    this.plan = filter(this.plan, conditions);
  }

  /** Pairs each row with each row of another plan. */
  cross(other: Plan): void {
    this.plan = this.plan === ONE_ROW ? other : join('inner', this.plan, other, []);
  }

  scan(entity: Entity): ElementTerm {
    return { kind: 'element', entity, columns: this.scanFields(entity, entity.fields) };
  }

  /** Gives the columns by name. */
  scanFields(
    entity: EntityRef,
    fields: readonly Field[],
    manner?: Pick<Scan, 'bothWays' | 'isLookup'>,
  ): Map<string, Expr> {
    const columns = fields.map((field) => ({ ...this.lowering.columns.create(field.name, field.type), field }));
    this.cross({ kind: 'scan', entity: refOf(entity), columns, ...manner });
    return new Map(columns.map((column) => [column.name, columnRef(column)]));
  }

  get sorted(): Plan {
    return inOrder(this.plan, this.order);
  }
}
