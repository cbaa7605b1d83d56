import {
  type ColumnFactory,
  columnRef,
  type Expr,
  filter,
  inOrder,
  join,
  limit,
  literal,
  outputColumns,
  passThrough,
  type Plan,
  project,
  type SortKey,
  TRUE,
  withoutImpliedNullTests,
} from '@trivium/algebra';
import { anyOf, asExpr, type Test } from '@trivium/documents';
import { required } from '@trivium/errors';
import { notNull, types, withNullable } from '@trivium/values';
import { isAbsent, isOrdinary } from '../tables/filter';
import { type EntityRows, isComparable } from '../tables/rows';
import { deferred, type Fields, fieldsTerm, mapLeaves, type Matches, scalar, someTerm, type Term } from './term';

/**
 * The documents at one point of a pipeline: a plan, and the term that makes a document of each of its rows. Stages only
 * ever add columns; the planner drops those that the result does not read.
 */
export class Stream {
  /** It is applied only where it counts, because a join or a window would lose it. */
  order: readonly SortKey[] = [];
  /** Tests that SQL has no form for, in turn. Only a row that passes them all gives a document. */
  guards: readonly Term[] = [];

  constructor(
    readonly columns: ColumnFactory,
    public plan: Plan,
    public root: Fields,
  ) {}

  static of(rows: EntityRows): Stream {
    const cell = (column: (typeof rows.content)[number]): Term => ({
      kind: 'cell',
      expr: columnRef(column),
      missing: false,
    });
    if (rows.keepsNulls) {
      const fields = rows.content.map(
        (column) => [column.name, isComparable(column) ? scalar(columnRef(column)) : cell(column)] as const,
      );
      return new Stream(rows.columns, rows.scan, fieldsTerm(fields));
    }
    const known = rows.entity.fields
      .flatMap(({ name }) => rows.columnAt([name]) ?? [])
      .map((column) => [column.name, { ...scalar(columnRef(column)), missing: isAbsent(columnRef(column)) }] as const);
    const whole = deferred(rows.content.map(cell), (cells) =>
      rows.documentOf(
        rows.content,
        cells.map((each) => each ?? null),
      ),
    );
    return new Stream(rows.columns, rows.scan, { ...fieldsTerm(known), whole });
  }

  copy(): Stream {
    const copy = new Stream(this.columns, this.plan, this.root);
    copy.order = this.order;
    copy.guards = this.guards;
    return copy;
  }

  /** Gives the value a column, so that it is worked out once however often it is used. */
  bind(expr: Expr, name = 'value'): Expr {
    if (expr.kind === 'column') return expr;
    const column = this.columns.create(name, expr.type);
    this.plan = project(this.plan, [...outputColumns(this.plan).map(passThrough), { column, expr }]);
    return columnRef(column);
  }

  bindTest(test: Test): Test {
    return typeof test === 'boolean' ? test : this.bind(test, 'test');
  }

  bindTerm(term: Term, name?: string): Term {
    return required(
      mapLeaves(term, (leaf) =>
        leaf.kind === 'scalar' ? { ...leaf, expr: this.bind(leaf.expr, name), isInt: this.bindTest(leaf.isInt) } : leaf,
      ),
    );
  }

  filter(test: Test): void {
    this.plan = filter(this.plan, withoutImpliedNullTests(asExpr(test)));
  }

  get sorted(): Plan {
    return inOrder(this.plan, this.order);
  }

  /** Numbers the rows in their order, which is then that of the number. */
  number(): Expr {
    const column = this.columns.create('position', notNull(types.bigint));
    const calls = [{ column, operator: 'row_number', args: [], partitionBy: [], orderBy: this.order }];
    this.plan = { kind: 'window', input: this.plan, calls };
    this.order = [{ expr: columnRef(column), descending: false, nullsFirst: false }];
    return columnRef(column);
  }

  page(bound: 'count' | 'offset', rows: number): void {
    const expr = literal(BigInt(Math.min(rows, Number.MAX_SAFE_INTEGER)), types.bigint);
    const { sorted } = this;
    // A limit joins the skip before it, so that a source sees one top-N.
    if (bound === 'count' && sorted.kind === 'limit' && !sorted.count) this.plan = { ...sorted, count: expr };
    else this.plan = bound === 'count' ? limit(sorted, expr) : limit(sorted, undefined, expr);
  }

  /**
   * Joins each row to the documents of a `$lookup`, and gives one of those and their order.
   * @param keepsAll a row without any is kept, and the document is then missing
   */
  join(matches: Matches, keepsAll: boolean): Pick<Stream, 'root' | 'order'> | undefined {
    const other = matches.open();
    if (!keepsAll) {
      this.plan = join('inner', this.plan, other.plan, []);
      return other;
    }
    if (someTerm(other.root, ({ kind }) => kind === 'matches')) return undefined;
    // Only a column is sure to be NULL in the rows that the join pads.
    const bound = other.bindTerm(other.root);
    const marker = outputColumns(other.plan).find(({ type }) => !type.nullable);
    const padded = (expr: Expr): Expr => ({ ...other.bind(expr), type: withNullable(expr.type, true) });
    const unmatched = isAbsent(padded(marker ? columnRef(marker) : TRUE));
    const root = mapLeaves(bound, (leaf) =>
      leaf.kind === 'matches'
        ? undefined
        : {
            ...leaf,
            expr: padded(leaf.expr),
            missing: anyOf([unmatched, leaf.missing]),
            ...(leaf.kind === 'cell' && { size: undefined }),
          },
    );
    this.plan = join('left', this.plan, other.plan, []);
    return root?.kind === 'fields' ? { root: { ...root, missing: unmatched }, order: other.order } : undefined;
  }
}

/** MongoDB's order: null, then NaN, then the other values. Undefined where SQL cannot give it. */
export function sortKeysOf(term: Term | undefined, direction: number): SortKey[] | undefined {
  if (term?.kind === 'constant') return [];
  if (term?.kind === 'deferred' && term.keepsOrder) return sortKeysOf(term.inputs[0], direction);
  if (term?.kind === 'scalar') {
    const exprs = [isOrdinary(term.expr), term.expr].filter((expr) => typeof expr !== 'boolean');
    return exprs.map((expr) => ({ expr, descending: direction < 0, nullsFirst: direction > 0 }));
  }
  // Documents with the same fields compare field by field.
  if (term?.kind !== 'fields' || term.whole || someTerm(term, (part) => 'missing' in part && part.missing !== false))
    return undefined;
  const keys = Array.from(term.fields.values(), (field) => sortKeysOf(field, direction));
  return keys.every((each) => each !== undefined) ? keys.flat() : undefined;
}
