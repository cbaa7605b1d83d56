import { refOf, type ScanColumn, type Write } from '@trivium/algebra';
import type { FragmentRunner } from '@trivium/contracts';
import { required } from '@trivium/errors';
import { batchOf, type Row } from '@trivium/values';
import { type Check, expectRefusal, expectRows, rowsFrom, type Subject, Untested } from './subject';

type RowWrite = Extract<Write['kind'], 'insert' | 'updateByKey' | 'deleteByKey'>;

const ROW_WRITES: readonly RowWrite[] = ['insert', 'updateByKey', 'deleteByKey'];

const keyColumns = ({ entity, scan }: Subject): ScanColumn[] =>
  scan.columns.filter(({ name, field }) =>
    entity.primaryKey ? entity.primaryKey.includes(name) : field.role === 'id',
  );

/** Writes rows as a scan gave them, and gives the count. */
function write(subject: Subject, runner: FragmentRunner, kind: RowWrite, rows: readonly Row[]): Promise<Row[]> {
  const key = kind === 'insert' ? [] : keyColumns(subject);
  const set =
    kind === 'deleteByKey' ? [] : subject.scan.columns.filter((column) => !key.includes(column) && !column.field.role);
  const columns = [...key, ...set];
  const target = {
    entity: refOf(subject.entity),
    fields: set.map(({ field }) => field),
    input: { kind: 'input', index: 0, columns } as const,
  };
  const input = batchOf(
    columns.map(({ type }) => type),
    rows.map((row) => columns.map(({ id }) => row[id] ?? null)),
  );
  return rowsFrom(
    runner,
    kind === 'insert' ? { kind, ...target } : { kind, key: key.map(({ field }) => field), ...target },
    input,
  );
}

/** These are sent no rows, so they are harmless even where they are wrongly accepted. */
export const refusalChecks = (subject: Subject): Check[] =>
  ROW_WRITES.filter((kind) => !subject.can.writes.includes(kind)).map((kind) => ({
    name: `${kind} is refused`,
    run: () => expectRefusal(write(subject, subject.backend, kind, []), kind),
  }));

function firstRow(subject: Subject, ...needs: readonly RowWrite[]): Row {
  const missing = needs.find((kind) => !subject.can.writes.includes(kind));
  if (missing) throw new Untested(`${missing} is not declared`);
  if (keyColumns(subject).length === 0 || subject.rows.length === 0)
    throw new Untested('the table needs a key and a row');
  return required(subject.rows[0]);
}

/** A graph element that is inserted again has another id. */
async function expectTable(
  { scan }: Subject,
  runner: FragmentRunner,
  rows: readonly Row[],
  when: string,
): Promise<void> {
  const stored = (row: Row): Row => row.filter((_, index) => !scan.columns[index]?.field.role);
  expectRows((await rowsFrom(runner, scan)).map(stored), rows.map(stored), `A scan ${when}`);
}

async function checkUpdate(subject: Subject): Promise<void> {
  expectRows(
    await write(subject, subject.backend, 'updateByKey', [firstRow(subject, 'updateByKey')]),
    [[1n]],
    'The count',
  );
  await expectTable(subject, subject.backend, subject.rows, 'after setting a row to its own values');
}

async function checkRollback(subject: Subject): Promise<void> {
  if (!subject.can.transactions) throw new Untested('transactions are not declared');
  const [row, transaction] = [firstRow(subject, 'deleteByKey'), await subject.backend.begin()];
  try {
    if (subject.can.transactions.savepoints) {
      await transaction.savepoint();
      await write(subject, transaction, 'deleteByKey', [row]);
      await transaction.rollbackToSavepoint();
      await expectTable(subject, transaction, subject.rows, 'after going back to a savepoint');
    }
    await write(subject, transaction, 'deleteByKey', [row]);
    await expectTable(subject, transaction, subject.rows.slice(1), 'inside the transaction');
    await expectTable(subject, subject.backend, subject.rows, 'outside the transaction');
  } finally {
    await transaction.rollback();
  }
  await expectTable(subject, subject.backend, subject.rows, 'after the rollback');
}

async function checkDeleteAndInsert(subject: Subject): Promise<void> {
  const [{ backend, rows }, row] = [subject, firstRow(subject, 'deleteByKey', 'insert')];
  const deleted = await write(subject, backend, 'deleteByKey', [row]);
  try {
    expectRows(deleted, [[1n]], 'The count');
    await expectTable(subject, backend, rows.slice(1), 'after the delete');
  } finally {
    expectRows(await write(subject, backend, 'insert', [row]), [[1n]], 'The count');
  }
  await expectTable(subject, backend, rows, 'after the insert');
}

export const writeChecks = (subject: Subject): Check[] => [
  { name: 'update', run: () => checkUpdate(subject) },
  { name: 'rollback', run: () => checkRollback(subject) },
  { name: 'delete and insert', run: () => checkDeleteAndInsert(subject) },
];
