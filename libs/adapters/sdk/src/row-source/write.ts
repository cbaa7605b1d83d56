import { type KeyedWrite, sqlOrderKey, type Write } from '@trivium/algebra';
import type { CallOptions } from '@trivium/contracts';
import { notSupported, required, toTriviumError, TriviumError } from '@trivium/errors';
import type { Row } from '@trivium/values';
import { gather, type Reader } from './read';
import type { NamedRow, RowSource } from './row-source';

const named = (fields: readonly { readonly name: string }[], row: Row): NamedRow =>
  new Map(fields.map(({ name }, index) => [name, row[index] ?? null]));

/** An update replaces the whole row, so the cells that it leaves alone are read first. */
async function currentRows(
  source: RowSource,
  { entity, key }: KeyedWrite,
  changes: readonly Row[],
  options: CallOptions,
): Promise<Map<string, NamedRow>> {
  const description = await source.describeTable(entity.name);
  if (!description) throw new TriviumError('SCHEMA_CHANGED', `The table "${entity.name}" is gone.`);
  const [{ fields }, column] = [description, required(key[0], 'key').name];
  const values = changes.map(([value = null]) => value);
  const filters = source.filters.includes('in') ? [{ column, operator: 'in', values } as const] : [];
  const [wanted, found] = [new Set(values.map(sqlOrderKey)), new Map<string, NamedRow>()];
  for await (const rows of source.scan({ table: entity.name, fields, filters }, options)) {
    for (const row of rows.map((each) => named(fields, each))) {
      const id = sqlOrderKey(row.get(column) ?? null);
      if (wanted.has(id)) found.set(id, row);
    }
  }
  return found;
}

async function* steps(source: RowSource, write: Write, reader: Reader, options: CallOptions): AsyncGenerator<number> {
  if (!('input' in write) || !source.writes.includes(write.kind))
    throw notSupported('That kind of write on this source');
  const [table, rows] = [write.entity.name, await gather(reader.rows(write.input))];
  if (rows.length === 0) return;
  if (write.kind === 'insert') {
    yield* source.insert(
      table,
      rows.map((row) => named(write.fields, row)),
      options,
    );
    return;
  }
  const current = write.kind === 'updateByKey' ? await currentRows(source, write, rows, options) : undefined;
  for (const [key = null, ...values] of rows) {
    options.signal?.throwIfAborted();
    const row = current?.get(sqlOrderKey(key));
    if (!current) await source.delete(table, key, options);
    else if (row) await source.update(table, key, new Map([...row, ...named(write.fields, values)]), options);
    else continue;
    yield 1;
  }
}

/** Gives the number of rows changed. Unless a transaction will undo them, a failure says how many there were. */
export async function runWrite(
  source: RowSource,
  write: Write,
  reader: Reader,
  options: CallOptions,
  isUndone: boolean,
): Promise<bigint> {
  let changed = 0;
  try {
    for await (const count of steps(source, write, reader, options)) changed += count;
    return BigInt(changed);
  } catch (thrown) {
    if (changed === 0 || isUndone) throw thrown;
    const { code, message, context } = toTriviumError(thrown);
    const tally = `${changed} ${changed === 1 ? 'row was' : 'rows were'} changed before that, and the source cannot undo it.`;
    throw new TriviumError(code, `${message} ${tally}`, {
      ...context,
      details: { ...context.details, changedRows: String(changed) },
    });
  }
}
