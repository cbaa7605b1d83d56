import { type Expr, type Field, type Insert, outputColumns, sameType } from '@trivium/algebra';
import { required } from '@trivium/errors';
import type { Batch, TypeKind } from '@trivium/values';
import { copyTextOfBatches } from '../codec/copy-text';
import type { Connection } from '../driver/connection';
import { quoteName } from '../quote';
import { storedColumnName } from './column-names';
import { TIMESTAMPTZ } from './conversions';

/** Below this, a prepared INSERT is quicker than COPY's two further round trips. */
const MIN_COPY_ROWS = 500;

/** COPY would skip rules, refuse views and row security, and overwrite columns that are always generated. */
const BEHAVES_AS_INSERT = `
  SELECT FROM pg_class c
  WHERE c.oid = to_regclass($1) AND relkind IN ('r', 'p') AND NOT relhasrules AND NOT relrowsecurity
    AND NOT EXISTS (SELECT FROM pg_attribute WHERE attrelid = c.oid AND attidentity = 'a' AND attname = ANY ($2))`;

/** For each kind, those whose text COPY reads into it just as a cast would, with the same rounding and the same errors. */
const readAsCast: Partial<Record<TypeKind, readonly TypeKind[]>> = {
  bigint: ['tinyint', 'smallint', 'integer'],
  integer: ['tinyint', 'smallint', 'bigint'],
  decimal: ['integer', 'bigint', 'decimal', 'double', 'text'],
  double: ['integer', 'bigint', 'decimal', 'text'],
  date: ['text'],
  timestamp: ['date'],
};

function withoutCastTo({ type, nativeType }: Field, expr: Expr): Expr {
  if (nativeType === TIMESTAMPTZ) return expr;
  const [operand] = expr.kind === 'call' && expr.operator === 'cast' && sameType(expr.type, type) ? expr.args : [];
  return operand && readAsCast[type.kind]?.includes(operand.type.kind) ? operand : expr;
}

/** The plan's rows, if it only picks columns of rows that came with the request. */
function givenRows(
  { input: plan, fields }: Insert,
  inputs: readonly (readonly Batch[])[],
): readonly Batch[] | undefined {
  if (plan.kind === 'input') return inputs[plan.index];
  if (plan.kind !== 'project' || plan.input.kind !== 'input') return undefined;
  const ids = outputColumns(plan.input).map(({ id }) => id);
  const positions = plan.items
    .map(({ expr }, index) => withoutCastTo(required(fields[index]), expr))
    .map((expr) => (expr.kind === 'column' ? ids.indexOf(expr.id) : -1));
  if (positions.includes(-1)) return undefined;
  return inputs[plan.input.index]?.map(({ length, vectors }) => ({
    length,
    vectors: positions.map((position) => required(vectors[position])),
  }));
}

/** Inserts by COPY and gives the count, or does nothing where COPY does not pay or would mean something else. */
export async function tryBulkInsert(
  db: Connection,
  insert: Insert,
  inputs: readonly (readonly Batch[])[] = [],
): Promise<number | undefined> {
  if (insert.onConflict) return undefined;
  // COPY would read these in the session's zone.
  if (insert.fields.some(({ nativeType }) => nativeType !== TIMESTAMPTZ && nativeType?.includes('time zone')))
    return undefined;
  const batches = givenRows(insert, inputs) ?? [];
  if (batches.reduce((rows, batch) => rows + batch.length, 0) < MIN_COPY_ROWS) return undefined;
  const table = quoteName(insert.entity.namespace.container, insert.entity.name);
  const names = insert.fields.map((field) => storedColumnName(field.name));
  if (names.length === 0 || (await db.run(BEHAVES_AS_INSERT, [table, names])) === 0) return undefined;
  return db.copyText(`${table} (${names.map((name) => quoteName(name)).join(', ')})`, copyTextOfBatches(batches));
}
