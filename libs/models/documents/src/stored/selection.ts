import {
  type Column,
  ColumnFactory,
  columnRef,
  type EntityRef,
  type Expr,
  type Field,
  filter,
  limit,
  literal,
  outputColumns,
  passThrough,
  type Plan,
  project,
  sort,
  type SortKey,
} from '@trivium/algebra';
import { required } from '@trivium/errors';
import { type Batch, type Batches, type Document, documentOf, types, valueAt } from '@trivium/values';
import type { Environment } from '../environment';
import { compilePipeline } from '../pipeline';
import { isExact } from '../pushdown/approximate';
import type { LeadingStages } from '../pushdown/leading-stages';
import { allOf, anyOf, asExpr, not } from '../pushdown/tests';
import type { Documents, Run } from '../run';
import type { SortField } from '../sort-order';
import { BY_CODE_POINT } from '../values/collation';
import { FacetScan } from './facet-scan';
import { hasKeys, keyFilter } from './key-filter';

const by = (expr: Expr, descending = false): SortKey => ({ expr, descending, nullsFirst: descending });

/** The documents of a stored collection that the start of a pipeline may need, as a plan. */
export class StoredSelection {
  /** It gives the fields, in the order of insertion unless it is sorted. */
  readonly plan: Plan;
  /** The stages that its documents must still pass, if they came in the order that was asked for. */
  readonly stages: readonly Document[];
  /** Those after the filter, the sort and the paging. */
  readonly rest: readonly Document[];
  /** The rows are the result as they are. */
  readonly isFinal: boolean;

  private readonly recheck: readonly Document[];
  private readonly ordering: readonly Document[];
  private readonly isSorted: boolean;
  private readonly count?: Expr;

  constructor(
    private readonly collection: EntityRef,
    private readonly fields: readonly Field[],
    private readonly leading: LeadingStages,
    private readonly environment: Environment,
    private readonly columns = new ColumnFactory(),
  ) {
    const { sort: keys = [], wanted, rest } = leading;
    const scan = new FacetScan(collection, this.columns);
    const test = keyFilter(leading.condition, scan, environment);
    this.isSorted =
      keys.length > 0 && environment.collation === BY_CODE_POINT && keys.every(({ path }) => hasKeys(path));
    const isLimited = isExact(test) && (this.isSorted || keys.length === 0) && Number.isSafeInteger(wanted);
    this.count = isLimited ? literal(BigInt(wanted), types.bigint) : undefined;

    const isOrdering = (stage: Document, index: number): boolean =>
      stage.has('$skip') || stage.has('$limit') || (index === 0 && keys.length > 0);
    const end = rest.findIndex((stage, index) => !isOrdering(stage, index));
    this.recheck = isExact(test) ? [] : [documentOf({ $match: leading.filter })];
    this.ordering = end < 0 ? rest : rest.slice(0, end);
    this.rest = rest.slice(this.ordering.length);
    this.isFinal = isExact(test) && keys.length === 0 && this.ordering.length === Number(isLimited);
    this.stages = this.isFinal ? [] : [...this.recheck, ...this.ordering.slice(Number(this.isSorted))];

    if (this.isSorted) {
      this.plan = this.sorted(keys);
    } else {
      const [given, position] = [fields.map((field) => scan.read(field)), scan.facet('position')];
      const rows = sort(filter(scan.plan, [asExpr(test.maybe)]), [by(position)]);
      this.plan = this.giving(limit(rows, this.count), given);
    }
  }

  /** The documents after the filter, the sort and the paging. */
  async *documents(
    batches: Batches,
    documentsIn: (batch: Batch) => Document[],
    run: Run,
    compile: typeof compilePipeline = compilePipeline,
  ): AsyncGenerator<readonly Document[]> {
    const chunks = (async function* (): AsyncGenerator<Batch> {
      for await (const batch of batches) if (batch.length > 0) yield batch;
    })();
    try {
      const first = await chunks.next();
      if (first.done) return;
      const firstBatch = first.value;
      const isInOrder = !this.isSorted || valueAt(required(firstBatch.vectors.at(-1)), 0) !== true;
      async function* documents(): Documents {
        yield documentsIn(firstBatch);
        for await (const batch of chunks) yield documentsIn(batch);
      }
      const stages = isInOrder ? this.stages : [...this.recheck, ...this.ordering];
      yield* compile(stages, this.environment)(documents(), run);
    } finally {
      await chunks.return(undefined);
    }
  }

  /**
   * The documents that keys can place are in order, and come after all the others. A last column says which are which, so
   * the first row tells whether anything is left to sort.
   */
  private sorted(keys: readonly SortField[]): Plan {
    const orderOf = (columns: readonly Column[]): SortKey[] =>
      columns
        .slice(this.fields.length + 1)
        .map((column, index) => by(columnRef(column), keys[index]?.direction === -1));
    const part = (isUnordered: boolean): Plan => {
      const scan = new FacetScan(this.collection, this.columns);
      const unordered = anyOf(keys.map(({ path }) => scan.facet('isUnordered', path)));
      const { maybe } = keyFilter(this.leading.condition, scan, this.environment);
      const given = [
        ...this.fields.map((field) => scan.read(field)),
        asExpr(isUnordered),
        ...keys.map(({ path }) => scan.facet('key', path)),
        scan.facet('position'),
      ];
      const rows = this.giving(
        filter(scan.plan, [asExpr(allOf([maybe, isUnordered ? unordered : not(unordered)]))]),
        given,
      );
      return isUnordered || !this.count ? rows : limit(sort(rows, orderOf(outputColumns(rows))), this.count);
    };
    const [unordered, ordered] = [part(true), part(false)];
    const columns = outputColumns(ordered).map(({ name, type }) => this.columns.create(name, type));
    const given = columns.slice(0, this.fields.length + 1);
    const all: Plan = { kind: 'setOperation', operation: 'union', all: true, inputs: [unordered, ordered], columns };
    const unorderedFirst = given.slice(-1).map((column) => by(columnRef(column), true));
    return project(sort(all, [...unorderedFirst, ...orderOf(columns)]), given.map(passThrough));
  }

  private giving(input: Plan, exprs: readonly Expr[]): Plan {
    const nameAt = (index: number): string => this.fields[index]?.name ?? 'order';
    return project(
      input,
      exprs.map((expr, index) => ({ column: this.columns.create(nameAt(index), expr.type), expr })),
    );
  }
}
