import {
  type Column,
  ColumnFactory,
  columnRef,
  type Expr,
  type Insert,
  mapOperands,
  outputColumns,
  type Plan,
  project,
  walk,
  walkExpr,
} from '@trivium/algebra';
import type { CompiledStatement } from '@trivium/contracts';
import { required } from '@trivium/errors';

export interface BulkInsert {
  /** Reads each set of arguments as a row of input 0. */
  readonly insert: Insert;
  readonly rowsPerSet: number;
}

const known = new WeakMap<CompiledStatement, BulkInsert | undefined>();

/** `INSERT ... VALUES` for a whole batch at once. Other statements may see each other's effects, so they run in turn. */
export function asBulkInsert(statement: CompiledStatement): BulkInsert | undefined {
  if (!known.has(statement)) known.set(statement, rewrite(statement));
  return known.get(statement);
}

function rewrite({ action, parameters }: CompiledStatement): BulkInsert | undefined {
  if (action.kind !== 'write' || action.write.kind !== 'insert') return undefined;
  const insert = action.write;
  if (insert.onConflict || insert.returning) return undefined;
  const values = insert.input;
  if (values.kind !== 'values' || values.rows.flat().some(hasSubquery)) return undefined;

  const factory = new ColumnFactory(firstUnusedId(values));
  const branches = values.rows.map((row): Plan => {
    const columns = parameters.map(({ type }, index) => factory.create(`parameter${index + 1}`, type));
    const items = row.map((expr, index) => {
      const { name, type } = required(values.columns[index]);
      return { column: factory.create(name, type), expr: fromColumns(expr, columns) };
    });
    return project({ kind: 'input', index: 0, columns }, items);
  });
  const input: Plan =
    branches.length === 1
      ? required(branches[0])
      : { kind: 'setOperation', operation: 'union', all: true, inputs: branches, columns: values.columns };
  return { insert: { ...insert, input }, rowsPerSet: branches.length };
}

function hasSubquery(expr: Expr): boolean {
  let found = false;
  walkExpr(expr, { plan: () => (found = true) });
  return found;
}

function firstUnusedId(root: Plan): number {
  let next = 0;
  walk(root, { plan: (plan) => outputColumns(plan).forEach(({ id }) => (next = Math.max(next, id + 1))) });
  return next;
}

/** The clock follows the users' parameters, and stays a parameter. */
function fromColumns(expr: Expr, columns: readonly Column[]): Expr {
  const column = expr.kind === 'parameter' ? columns[expr.index] : undefined;
  return column ? columnRef(column) : mapOperands(expr, (operand) => fromColumns(operand, columns));
}
