import {
  type Call,
  type Column,
  evaluateCall,
  evaluateConstant,
  type Expr,
  type Filter,
  type Limit,
  outputColumns,
  type Plan,
  sameType,
  type Scan,
  type Sort,
  sqlOrderKey,
  type TableFunction,
} from '@trivium/algebra';
import type { CallOptions, FragmentRequest } from '@trivium/contracts';
import { notSupported, required, TriviumError } from '@trivium/errors';
import { isDocument, isList, type Row, rowsOf, type Value } from '@trivium/values';
import { filterOperators, type RowFilter, type RowScan, type RowSource } from './row-source';

type Rows = AsyncIterable<readonly Row[]> | Iterable<readonly Row[]>;
type Hints = Partial<Pick<RowScan, 'filters' | 'order' | 'limit'>>;

/** Runs the few kinds of plan that a RowSource declares. It passes down what it can, and relies only on the order. */
export class Reader {
  constructor(
    private readonly source: RowSource,
    private readonly request: FragmentRequest,
    private readonly options: CallOptions,
  ) {}

  rows(plan: Plan, hints: Hints = {}): Rows {
    switch (plan.kind) {
      case 'scan':
        return this.source.scan(scanOf(plan, hints), this.options);
      case 'filter':
        return this.filter(plan, hints);
      case 'project': {
        const items = plan.items.map(({ expr }) => this.evaluator(expr, outputColumns(plan.input)));
        return mapChunks(this.rows(plan.input, hints), (rows) => rows.map((row) => items.map((item) => item(row))));
      }
      case 'sort':
        return this.rows(plan.input, { ...hints, order: orderOf(plan) });
      case 'limit':
        return this.limit(plan);
      case 'tableFunction':
        return this.call(plan);
      case 'values':
        return [plan.rows.map((row) => row.map((expr) => this.constant(expr)))];
      case 'input':
        return (this.request.inputs?.[plan.index] ?? []).map(rowsOf);
      default:
        throw notSupported(`A ${plan.kind} node on this source`);
    }
  }

  private constant(expr: Expr): Value {
    return evaluateConstant(expr, this.request.parameters ?? []);
  }

  private evaluator(expr: Expr, columns: readonly Column[]): (row: Row) => Value {
    if (expr.kind === 'subquery') throw notSupported('A subquery on this source');
    if (expr.kind === 'literal' || expr.kind === 'parameter') return () => this.constant(expr);
    if (expr.kind === 'column') {
      const index = columns.findIndex(({ id }) => id === expr.id);
      return (row) => row[index] ?? null;
    }
    const args = expr.args.map((arg) => this.evaluator(arg, columns));
    return (row) =>
      evaluateCall(
        expr,
        args.map((arg) => arg(row)),
      );
  }

  /** The conjunct as a source is told of it; `false` if no row can pass it. */
  private rowFilter({ operator, args: [subject, ...others] }: Call, scan: Scan): RowFilter | false | undefined {
    const column = scan.columns.find(({ id }) => subject?.kind === 'column' && id === subject.id)?.field.name;
    const known = filterOperators.find((each) => each === (operator === 'in_array' ? 'in' : operator));
    if (column === undefined || !known || others.some(({ kind }) => kind !== 'literal' && kind !== 'parameter'))
      return undefined;
    const constants = others.map((arg) => this.constant(arg));
    const [value = null] = constants;
    if (known === 'is_null' || known === 'is_not_null') return { column, operator: known };
    if (known === 'in') {
      const values = (operator === 'in' ? constants : isList(value) ? value : []).filter((each) => each !== null);
      return values.length > 0 && { column, operator: known, values };
    }
    if (known !== 'like' || typeof value !== 'string') return value !== null && { column, operator: known, value };
    return constants.length > 1 ? undefined : { column, operator: known, value: value.replaceAll('\\', '\\\\') };
  }

  private filter({ input, conjuncts }: Filter, { order }: Hints): Rows {
    const columns = outputColumns(input);
    const filters = conjuncts.map((each) =>
      each.kind === 'call' && input.kind === 'scan' ? this.rowFilter(each, input) : undefined,
    );
    if (filters.includes(false)) return [];
    const tests = conjuncts.map((conjunct, index) => {
      const filter = filters[index];
      if (!filter || filter.operator !== 'in' || conjunct.kind !== 'call') return this.evaluator(conjunct, columns);
      // A join's keys run to thousands.
      const [keys, subject] = [
        new Set(filter.values.map(sqlOrderKey)),
        this.evaluator(required(conjunct.args[0]), columns),
      ];
      return (row: Row) => keys.has(sqlOrderKey(subject(row)));
    });
    const told = filters.flatMap((filter) => (filter && this.source.filters.includes(filter.operator) ? [filter] : []));
    return mapChunks(this.rows(input, { filters: told, order }), (rows) =>
      rows.filter((row) => tests.every((test) => test(row) === true)),
    );
  }

  private async *limit(plan: Limit): AsyncGenerator<readonly Row[]> {
    const [offset, count] = [plan.offset, plan.count].map((expr) => (expr ? this.constant(expr) : null));
    const [start, end] = [Number(offset), Number(offset) + Number(count ?? Infinity)];
    if (start < 0 || end < start) throw new TriviumError('INVALID_ARGUMENT', 'LIMIT and OFFSET must not be negative.');
    if (end === start) return;
    let seen = 0;
    for await (const rows of this.rows(plan.input, { limit: Number.isSafeInteger(end) ? end : undefined })) {
      yield rows.slice(Math.max(0, start - seen), end - seen);
      if ((seen += rows.length) >= end) return;
    }
  }

  /** One column of the function's own type is its value. Otherwise it stands in FROM, and its value is spread out. */
  private async *call({ callee, args, columns }: TableFunction): AsyncGenerator<readonly Row[]> {
    const name = callee.kind === 'function' ? callee.name : '';
    const found = (await this.source.listFunctions()).find(
      (each) => each.name === name && each.parameters.length === args.length,
    );
    if (!found) throw new TriviumError('SCHEMA_CHANGED', `There is no function "${name}" of ${args.length} arguments.`);
    const value = await this.source.callFunction(
      found,
      args.map((arg) => this.constant(arg)),
      this.options,
    );
    const { returns } = found;
    if (columns.length === 1 && sameType(required(columns[0]).type, returns)) {
      yield [[value]];
      return;
    }
    const [items, type] = returns.kind === 'array' ? [isList(value) ? value : [], returns.element] : [[value], returns];
    const cell = (item: Value, { name }: Column): Value =>
      type.kind === 'row' && isDocument(item) ? (item.get(name) ?? null) : item;
    yield items.map((item) => columns.map((column) => cell(item, column)));
  }
}

const scanOf = ({ entity, columns }: Scan, { filters = [], order, limit }: Hints): RowScan => ({
  table: entity.name,
  fields: columns.map(({ field }) => field),
  filters,
  order,
  limit,
});

function orderOf({ input, keys: [key, ...others] }: Sort): RowScan['order'] {
  const scan = input.kind === 'filter' ? input.input : input;
  const columns = scan.kind === 'scan' ? scan.columns : [];
  const field = columns.find(({ id }) => key?.expr.kind === 'column' && id === key.expr.id)?.field;
  if (!key || !field?.sortable || others.length > 0 || key.nullsFirst !== key.descending)
    throw notSupported('That order on this source');
  return { column: field.name, descending: key.descending };
}

async function* mapChunks(
  chunks: Rows,
  change: (rows: readonly Row[]) => readonly Row[],
): AsyncGenerator<readonly Row[]> {
  for await (const rows of chunks) yield change(rows);
}

export async function gather(chunks: Rows): Promise<Row[]> {
  const all: (readonly Row[])[] = [];
  for await (const rows of chunks) all.push(rows);
  return all.flat();
}
