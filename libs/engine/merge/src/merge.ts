import { call, type Column, columnRef, filter, literal, type Plan, sqlOrderKey } from '@trivium/algebra';
import { type LoadedInput, PlanRunner, type RunnerOptions } from '@trivium/duckdb';
import { required } from '@trivium/errors';
import { collectRows, isInteger, type Row, rowsOf, types } from '@trivium/values';

export type MergeInput = LoadedInput;

/** Runs what is left of a relational plan when the sources have done their part. */
export class Merge extends PlanRunner {
  /** The distinct rows of some columns, without those that hold a NULL; undefined if there are more than `limit`. */
  async distinctKeys(
    input: MergeInput,
    columnIndexes: readonly number[],
    limit: number,
    signal: AbortSignal,
  ): Promise<Row[] | undefined> {
    const rows = input.table
      ? await collectRows(this.run(keysPlan(input, columnIndexes, limit), { inputs: [input] }, signal))
      : heldKeys(input, columnIndexes);
    return rows.length > limit ? undefined : rows;
  }
}

export const createMerge = (options: RunnerOptions): Merge => new Merge(options);

function heldKeys({ batches, types: columnTypes }: MergeInput, columnIndexes: readonly number[]): Row[] {
  const keys = batches.flatMap(({ length, vectors }) =>
    rowsOf({ length, vectors: columnIndexes.map((index) => required(vectors[index])) }),
  );
  const isOneInteger = columnIndexes.length === 1 && isInteger(required(columnTypes[required(columnIndexes[0])]));
  const identityOf = (key: Row): unknown => (isOneInteger ? key[0] : sqlOrderKey(key));
  return [...new Map(keys.filter((key) => !key.includes(null)).map((key) => [identityOf(key), key])).values()];
}

function keysPlan(input: MergeInput, columnIndexes: readonly number[], limit: number): Plan {
  const columns = input.types.map((type, id): Column => ({ id, name: 'column', type }));
  const keys = columnIndexes.map((index, position): Column => ({
    ...required(columns[index]),
    id: columns.length + position,
  }));
  const items = keys.map((column, position) => ({
    column,
    expr: columnRef(required(columns[required(columnIndexes[position])])),
  }));
  const projected: Plan = { kind: 'project', input: { kind: 'input', index: 0, columns }, items };
  const present = filter(
    projected,
    keys.map((key) => call('is_not_null', [columnRef(key)])),
  );
  const count = literal(BigInt(Math.floor(Math.min(limit, input.rows)) + 1), types.bigint);
  const distinct: Plan = { kind: 'limit', input: { kind: 'aggregate', input: present, keys, calls: [] }, count };
  // A source looks keys up in order, and sorts them far more slowly. Each request then also covers one range of an index.
  const [first] = keys;
  if (!first || !isInteger(first.type)) return distinct;
  return { kind: 'sort', input: distinct, keys: [{ expr: columnRef(first), descending: false, nullsFirst: false }] };
}
