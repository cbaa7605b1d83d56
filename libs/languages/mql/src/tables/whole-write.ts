import {
  type Assignment,
  call,
  cast,
  columnRef,
  type Expr,
  filter,
  literal,
  resolveAggregate,
  type ScanColumn,
} from '@trivium/algebra';
import type { ExecutionContext } from '@trivium/contracts';
import {
  asDocument,
  asExpr,
  asInteger,
  connect,
  connectives,
  findKey,
  isExact,
  isIntegral,
  isOperatorDocument,
  type Maybe,
  parseFilter,
  type Selection,
  storedValue,
  type Test,
} from '@trivium/documents';
import { collectRows, Decimal, isFloat, isNumber, isNumeric, typeOfValue, types, type Value } from '@trivium/values';
import { lowerCondition } from '../lower/match';
import { Stream } from '../lower/stream';
import { isAbsent } from './filter';
import type { EntityRows } from './rows';

interface ColumnChange extends Assignment {
  /** Whether it changes the row. */
  readonly differs: Test;
  /** Whether MongoDB would refuse it for the row. */
  readonly fails: Test;
}

function changeOf(operator: string, column: ScanColumn, operand: Value): ColumnChange | undefined {
  const { field, type } = column;
  if (operator === '$set' || operator === '$unset') {
    const value = literal(operator === '$set' ? storedValue(operand, field) : null, type);
    return { field, value, differs: call('is_distinct_from', [columnRef(column), value]), fails: false };
  }
  const addsExactly = isIntegral(operand) || (isFloat(type) && isNumber(operand) && !(operand instanceof Decimal));
  if (operator !== '$inc' || !isNumeric(type) || !addsExactly) return undefined;
  const step = storedValue(operand, { ...field, type: type.kind === 'decimal' ? types.decimal() : type });
  const sum = call('+', [columnRef(column), literal(step, type.kind === 'decimal' ? typeOfValue(step) : type)]);
  return { field, value: cast(sum, type), differs: Number(operand) !== 0, fails: isAbsent(columnRef(column)) };
}

function changesOf(rows: EntityRows, update: Maybe): ColumnChange[] | undefined {
  const changes = (isOperatorDocument(update) ? [...asDocument(update)] : []).flatMap(([operator, fields]) =>
    Array.from(asDocument(fields), ([name, operand]) => {
      const column = name === '_id' ? undefined : rows.columnAt(name.split('.'));
      return column && changeOf(operator, column, operand);
    }),
  );
  return changes.length > 0 && changes.every((change) => change !== undefined) ? changes : undefined;
}

async function countWhere(context: ExecutionContext, rows: EntityRows, conditions: readonly Expr[]): Promise<number> {
  const { operator, args, type } = resolveAggregate('count', []);
  const calls = [{ column: rows.columns.create('count', type), operator, args }];
  const [row] = await collectRows(
    context.query({ kind: 'aggregate', input: filter(rows.scan, conditions), keys: [], calls }),
  );
  return asInteger(row?.[0]);
}

/** `deleteMany`, or an `updateMany` of `$set`, `$unset` and `$inc`, as one SQL statement. Undefined if none means the same. */
export async function writeWhole(
  context: ExecutionContext,
  rows: EntityRows,
  { filter: query, environment }: Selection,
  update: Maybe,
): Promise<{ matched: number; modified: number } | undefined> {
  const stream = Stream.of(rows);
  const condition = lowerCondition(parseFilter(query), { stream, environment, variables: new Map() });
  if (!isExact(condition) || stream.plan.kind !== 'scan' || findKey(query, (name) => name === '$rand'))
    return undefined;
  const [target, matches] = [rows.scan, asExpr(condition.maybe)];
  if (update === undefined) {
    const deleted = Number(await context.write({ kind: 'delete', target, conjuncts: [matches] }));
    return { matched: deleted, modified: deleted };
  }
  const changes = changesOf(rows, update);
  if (!changes) return undefined;
  const some = (test: 'differs' | 'fails'): Test =>
    connect(
      connectives,
      'or',
      changes.map((change) => change[test]),
    );
  if (some('fails') !== false && (await countWhere(context, rows, [matches, asExpr(some('fails'))])) > 0)
    return undefined;
  const unchanged =
    some('differs') === true ? 0 : await countWhere(context, rows, [matches, call('not', [asExpr(some('differs'))])]);
  const assignments = changes.map(({ field, value }) => ({ field, value }));
  const modified = Number(
    await context.write({ kind: 'update', target, conjuncts: [matches, asExpr(some('differs'))], assignments }),
  );
  return { matched: modified + unchanged, modified };
}
