import {
  ColumnFactory,
  type EntityRef,
  type Field,
  type Insert,
  type KeyedWrite,
  type Privilege,
  refOf,
  type Write,
} from '@trivium/algebra';
import { batchOf, collectRows, type Row, withNullable } from '@trivium/values';
import type { Bindings, ExecutionContext } from './execution';

type RowsWrite = Omit<Insert, 'entity' | 'input'> | Omit<KeyedWrite, 'entity' | 'input'>;

export const lockBy = (key: readonly Field[], privilege: Privilege): RowsWrite => ({
  kind: privilege === 'delete' ? 'deleteByKey' : 'updateByKey',
  key,
  fields: [],
  locksOnly: true,
});

/** Each row has the values of the write's key, if it has one, and then those of its fields. */
function bound(entity: EntityRef, write: RowsWrite, rows: readonly Row[]): [Write, Bindings] {
  const factory = new ColumnFactory();
  const fields = [...('key' in write ? write.key : []), ...write.fields];
  const columns = fields.map(({ name, type }) => factory.create(name, withNullable(type, true)));
  const batch = batchOf(
    columns.map(({ type }) => type),
    rows,
  );
  return [{ ...write, entity: refOf(entity), input: { kind: 'input', index: 0, columns } }, { inputs: [[batch]] }];
}

export async function writeRows(context: ExecutionContext, ...write: Parameters<typeof bound>): Promise<void> {
  await context.write(...bound(...write));
}

export async function writeReturning(context: ExecutionContext, ...write: Parameters<typeof bound>): Promise<Row[]> {
  return collectRows(await context.startWrite(...bound(...write)));
}
