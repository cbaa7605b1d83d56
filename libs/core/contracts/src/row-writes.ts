import {
  ColumnFactory,
  type EntityRef,
  type Field,
  type Insert,
  type KeyedWrite,
  type Privilege,
  refOf,
} from '@trivium/algebra';
import { batchOf, type Row, withNullable } from '@trivium/values';
import type { ExecutionContext } from './execution';

type RowsWrite = Omit<Insert, 'entity' | 'input'> | Omit<KeyedWrite, 'entity' | 'input'>;

export const lockBy = (key: readonly Field[], privilege: Privilege): RowsWrite => ({
  kind: privilege === 'delete' ? 'deleteByKey' : 'updateByKey',
  key,
  fields: [],
  locksOnly: true,
});

/** Each row has the values of the write's key, if it has one, and then those of its fields. */
export async function writeRows(
  context: ExecutionContext,
  entity: EntityRef,
  write: RowsWrite,
  rows: readonly Row[],
): Promise<void> {
  const factory = new ColumnFactory();
  const fields = [...('key' in write ? write.key : []), ...write.fields];
  const columns = fields.map(({ name, type }) => factory.create(name, withNullable(type, true)));
  const batch = batchOf(
    columns.map(({ type }) => type),
    rows,
  );
  await context.write(
    { ...write, entity: refOf(entity), input: { kind: 'input', index: 0, columns } },
    { inputs: [[batch]] },
  );
}
