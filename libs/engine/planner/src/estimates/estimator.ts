import {
  type Aggregate,
  type ColumnId,
  columnRef,
  type EntityDescription,
  type Expr,
  type Field,
  isPassThrough,
  type Join,
  outputColumns,
  type Plan,
  type Scan,
  type SetOperation,
  type Unnest,
  type Window,
  wordOf,
} from '@trivium/algebra';
import { type DataType, layoutOf } from '@trivium/values';
import { memoized, product, sum } from '../analysis/collections';
import { argsOf, usedBy, withoutWidening } from '../analysis/expressions';
import { isFixed } from '../analysis/facts';
import { acrossSides } from '../analysis/join-keys';
import { childrenOf } from '../analysis/plans';
import type { PlanningOptions } from '../context';
import { type Profile, selectivityOf } from './selectivity';

/** Guesses for sources and nodes without statistics. */
const UNKNOWN_ROWS = 1000;
/** More than a table without statistics, which should go first and send its keys. */
const STATEMENT_ROWS = 5000;
const ROWS_PER_VALUE = 10;
const ELEMENTS_PER_ARRAY = 4;
const RECURSION_GROWTH = 10;
const RANKS = ['row_number', 'rank', 'dense_rank'];
/** Keeps the product of many tables finite. */
const MAX_ROWS = 1e30;

const layoutBytes = { bits: 1, int32: 4, int64: 8, float64: 8, int128: 16, utf8: 24, bytes: 64 };

const bytesOf = (type: DataType): number => (type.kind === 'document' ? 256 : layoutBytes[layoutOf(type)]);

/** A source that says 0 has often just not counted yet. */
const rowsIn = (entity: EntityDescription | undefined): number =>
  entity?.estimatedRows !== undefined && entity.estimatedRows > 0 ? entity.estimatedRows : UNKNOWN_ROWS;

function distinctIn(entity: EntityDescription | undefined, field: Field): number {
  const rows = rowsIn(entity);
  const isAlone = (fields: readonly string[] | undefined): boolean => fields?.length === 1 && fields[0] === field.name;
  const index = entity?.indexes.find(({ fields }) => isAlone(fields));
  if (field.role === 'id' || isAlone(entity?.primaryKey) || index?.unique) return rows;
  if (field.type.kind === 'boolean') return 2;
  const guess = Math.max(Math.min(rows, ROWS_PER_VALUE), rows / (index?.rowsPerLookup ?? ROWS_PER_VALUE));
  const distinct = field.statistics?.distinctValues ?? guess;
  // A small sample without repeats is no proof of a key, and taking it for one would rule out grouping at the source.
  return field.sampled ? Math.min(distinct, rows / 2) : distinct;
}

/** How many of `domain` equally likely values turn up in `rows` draws. */
const valuesSeen = (rows: number, domain: number): number =>
  Math.max(1, Math.min(rows, -domain * Math.expm1(-rows / domain)));

/** Row counts, widths and distinct values, from the statistics that sources gave with their schemas. */
export class Estimator {
  /** A column id means one thing in the whole statement, so one table serves every plan. */
  private readonly profiles = new Map<ColumnId, Profile>();

  private readonly inputRows = new Map<number, number>();

  constructor(private readonly describe: PlanningOptions['describe']) {}

  /** Says how many rows the `input` nodes of that index stand for. */
  assume(index: number, rows: number): void {
    this.inputRows.set(index, rows);
  }

  /** At least 1, so that estimates can be divided by. */
  readonly rows = memoized((plan: Plan): number => {
    for (const child of childrenOf(plan)) this.rows(child);
    const rows = Math.min(MAX_ROWS, Math.max(1, this.countRows(plan)));
    if (plan.kind !== 'join' && plan.kind !== 'filter') this.learnColumns(plan, rows);
    return rows;
  });

  readonly rowBytes = memoized((plan: Plan): number => {
    this.rows(plan);
    return sum(outputColumns(plan).map(({ id, type }) => this.profiles.get(id)?.bytes ?? bytesOf(type)));
  });

  /** The number of combinations that the expressions have in so many rows. */
  distinct(rows: number, exprs: readonly Expr[]): number {
    const profiles = exprs.map(this.profileOf);
    const isKey = profiles.some(({ distinct, tableRows }) => distinct >= tableRows && rows <= tableRows);
    return isKey ? rows : valuesSeen(rows, Math.min(MAX_ROWS, product(profiles.map(({ distinct }) => distinct))));
  }

  /** As `distinct`, but leaving out the expressions whose values nobody has counted. */
  fewestDistinct(rows: number, exprs: readonly Expr[]): number {
    return this.distinct(
      rows,
      exprs.filter((expr) => !this.profileOf(expr).isUpperBound),
    );
  }

  /** The number of combinations that the expressions have before any filter. Their plan must have been estimated. */
  domain(exprs: readonly Expr[]): number {
    return combinationsOf(exprs.map(this.profileOf));
  }

  /** The rows of the largest table that the expressions read. */
  tableRows(exprs: readonly Expr[]): number {
    return Math.max(...exprs.map((expr) => this.profileOf(expr).tableRows));
  }

  private readonly profileOf = (expr: Expr): Profile => {
    const bare = withoutWidening(expr);
    const stored = bare.kind === 'column' ? this.profiles.get(bare.id) : undefined;
    if (stored) return stored;
    const nested = this.nestedProfileOf(bare);
    if (nested) return nested;
    const read = [...usedBy(bare)].flatMap((id) => this.profiles.get(id) ?? []);
    const tableRows = Math.max(1, ...read.map((each) => each.tableRows));
    const values =
      bare.kind === 'column' ? UNKNOWN_ROWS : Math.min(tableRows, product(read.map((each) => each.distinct)));
    return {
      distinct: expr.type.kind === 'boolean' ? 2 : values,
      isUpperBound: true,
      nullFraction: 0.1,
      bytes: bytesOf(expr.type),
      tableRows,
    };
  };

  private nestedProfileOf(expr: Expr): Profile | undefined {
    const [owner, name] = argsOf(expr, 'field') ?? argsOf(expr, 'field_any_case') ?? [];
    const outer = owner && this.profileOf(owner);
    const inner = outer?.nested?.find((field) => field.name === wordOf(name));
    if (!outer || !inner) return undefined;
    const { distinctValues = outer.distinct, nullFraction = 0.1, averageBytes = outer.bytes, nested } = inner;
    const distinct = Math.max(1, Math.min(distinctValues, outer.tableRows / 2));
    return { distinct, nullFraction, bytes: averageBytes, tableRows: outer.tableRows, nested };
  }

  /** A rank has as many values as a partition has rows. */
  private learnRanks({ calls }: Window, rows: number): void {
    for (const { column, operator, partitionBy } of calls) {
      if (!RANKS.includes(operator) || this.profiles.has(column.id)) continue;
      const distinct = rows / this.distinct(rows, partitionBy);
      this.profiles.set(column.id, { distinct, nullFraction: 0, bytes: bytesOf(column.type), tableRows: rows });
    }
  }

  private learnElements({ array, element }: Unnest): void {
    const arrays = this.profileOf(array);
    const tableRows = arrays.tableRows * ELEMENTS_PER_ARRAY;
    if (arrays.nested)
      this.profiles.set(element.id, { ...arrays, bytes: arrays.bytes / ELEMENTS_PER_ARRAY, tableRows });
  }

  private learnColumns(plan: Plan, rows: number): void {
    if (plan.kind === 'scan') return this.learnFields(plan);
    if (plan.kind === 'window') this.learnRanks(plan, rows);
    if (plan.kind === 'unnest') this.learnElements(plan);
    for (const item of plan.kind === 'project' ? plan.items : []) {
      if (!isPassThrough(item)) this.profiles.set(item.column.id, this.profileOf(item.expr));
    }
    for (const { id, type } of outputColumns(plan)) {
      if (!this.profiles.has(id))
        this.profiles.set(id, { distinct: rows, nullFraction: 0.1, bytes: bytesOf(type), tableRows: rows });
    }
  }

  private learnFields({ entity, columns }: Scan): void {
    const description = this.describe(entity);
    const tableRows = rowsIn(description);
    for (const { id, type, field } of columns) {
      const { nullFraction = type.nullable ? 0.1 : 0, averageBytes = bytesOf(type), min, max } = field.statistics ?? {};
      const distinct = Math.max(1, Math.min(tableRows, distinctIn(description, field)));
      this.profiles.set(id, {
        distinct,
        nullFraction,
        bytes: averageBytes,
        tableRows,
        min,
        max,
        nested: field.statistics?.nested,
        // Values that take turns, as `n % 1000` does, show no repeats at the ends of a collection either.
        isUpperBound: field.sampled && distinct === tableRows / 2,
      });
    }
  }

  private countRows(plan: Plan): number {
    switch (plan.kind) {
      case 'scan':
        return rowsIn(this.describe(plan.entity));
      case 'values':
        return plan.rows.length;
      case 'input':
        return this.inputRows.get(plan.index) ?? UNKNOWN_ROWS;
      case 'tableFunction':
        return plan.callee.kind === 'statement' ? STATEMENT_ROWS : UNKNOWN_ROWS;
      case 'transform':
        return plan.inputs.length > 0 ? Math.max(...plan.inputs.map(this.rows)) : STATEMENT_ROWS;
      case 'shared':
        return this.rows(plan.definition);
      case 'workingTable':
        return UNKNOWN_ROWS;
      case 'unnest':
        return ELEMENTS_PER_ARRAY;
      case 'filter':
        return this.rows(plan.input) * selectivityOf(plan.conjuncts, this.profileOf);
      case 'project':
      case 'window':
      case 'sort':
        return this.rows(plan.input);
      case 'limit':
        if (!plan.count) return this.rows(plan.input);
        return Math.min(
          this.rows(plan.input),
          plan.count.kind === 'literal' ? Number(plan.count.value ?? Infinity) : UNKNOWN_ROWS,
        );
      case 'join':
        return this.joinRows(plan);
      case 'aggregate':
        return this.groups(plan);
      case 'setOperation':
        return this.setRows(plan);
      case 'recursive':
        return this.rows(plan.seed) * RECURSION_GROWTH;
    }
  }

  private groups({ input, keys, groupingSets }: Aggregate): number {
    const sets = groupingSets?.map((ids) => keys.filter(({ id }) => ids.includes(id))) ?? [keys];
    return sum(sets.map((set) => (set.length === 0 ? 1 : this.distinct(this.rows(input), set.map(columnRef)))));
  }

  private setRows({ operation, inputs }: SetOperation): number {
    const counts = inputs.map(this.rows);
    if (operation === 'union') return sum(counts);
    return operation === 'except' ? (counts[0] ?? 0) : Math.min(...counts);
  }

  private joinRows(join: Join): number {
    const [left, right] = [this.rows(join.left), this.rows(join.right)];
    const sides = join.conjuncts.map((conjunct) => acrossSides(conjunct, join));
    const others = join.conjuncts.filter((_, index) => !sides[index]);
    // Keys that both sides have already narrowed to one value all match.
    const open = sides.flatMap((pair) =>
      pair && !(isFixed(pair[0], join.left) && isFixed(pair[1], join.right)) ? [pair] : [],
    );
    const [leftKeys, rightKeys] = [
      open.map(([key]) => this.profileOf(key)),
      open.map(([, key]) => this.profileOf(key)),
    ];
    const domain = Math.max(jointDomain(leftKeys, rightKeys), pairedKeys(leftKeys, left), pairedKeys(rightKeys, right));
    const passing = selectivityOf(others, this.profileOf);
    const matchesPerRow = (right / domain) * passing;
    const keys = Math.min(
      domain,
      this.distinct(
        right,
        open.map(([, key]) => key),
      ),
    );
    const matched = (keys / domain) * (1 - (1 - passing) ** (right / keys));
    switch (join.type) {
      case 'inner':
        return left * matchesPerRow;
      case 'left':
        return left * Math.max(1, matchesPerRow);
      case 'full':
        return Math.max(left * matchesPerRow, left + right);
      case 'semi':
        return left * matched;
      case 'anti':
        return left * Math.max(0.1, 1 - matched);
    }
  }
}

/** The parts of a composite key are far from independent: there are no more combinations than its table has rows. */
const combinationsOf = (parts: readonly Profile[]): number =>
  Math.min(product(parts.map(({ distinct }) => distinct)), Math.max(1, ...parts.map(({ tableRows }) => tableRows)));

/** The number of values over which the keys of a join's two sides meet. */
function jointDomain(left: readonly Profile[], right: readonly Profile[]): number {
  const widest = Math.max(1, ...[...left, ...right].map(({ distinct }) => distinct));
  return Math.max(widest, Math.min(combinationsOf(left), combinationsOf(right)));
}

/** Where each part is the key of its own table, a side that pairs those tables has a combination for each of its rows. */
const pairedKeys = (parts: readonly Profile[], rows: number): number =>
  parts.every(({ distinct, tableRows }) => distinct >= tableRows)
    ? Math.min(rows, product(parts.map(({ distinct }) => distinct)))
    : 1;
