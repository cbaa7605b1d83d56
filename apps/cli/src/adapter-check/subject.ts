import {
  type Capabilities,
  type Entity,
  refOf,
  type RelationalFragment,
  type Scan,
  type ScanColumn,
  sqlOrderKey,
} from '@trivium/algebra';
import type { Backend, FragmentRunner } from '@trivium/contracts';
import { hasCode } from '@trivium/errors';
import { type Batch, jsonText, type Row, rowsOf } from '@trivium/values';

/** A test that the adapter, or its data, gives no way to run. */
export class Untested extends Error {}

export interface Check {
  readonly name: string;
  run(): Promise<void>;
}

const TIMEOUT_MILLIS = 60_000;

/** One table, and the rows that a plain scan gave, from which every other answer is worked out. */
export interface Subject {
  readonly backend: Required<Backend>;
  readonly can: Capabilities;
  readonly entity: Entity;
  readonly scan: Scan;
  readonly rows: readonly Row[];
}

export function scanOf(entity: Entity): Scan {
  const fields = entity.fields.filter(({ hidden }) => !hidden);
  const columns = fields.map((field, id): ScanColumn => ({ id, name: field.name, type: field.type, field }));
  return { kind: 'scan', entity: refOf(entity), columns };
}

export async function rowsFrom(
  runner: FragmentRunner,
  root: RelationalFragment['root'],
  input?: Batch,
  most = Infinity,
): Promise<Row[]> {
  const request = { fragment: { kind: 'relational', source: 'check', root } as const, inputs: input && [[input]] };
  let rows: Row[] = [];
  for await (const batch of runner.execute(request, { signal: AbortSignal.timeout(TIMEOUT_MILLIS) })) {
    rows = rows.concat(rowsOf(batch));
    if (rows.length >= most) break;
  }
  return rows;
}

export function expectThat(holds: boolean, complaint: string): asserts holds {
  if (!holds) throw new Error(complaint);
}

/** Floats may be rounded differently. */
const rowKey = (row: Row): string =>
  sqlOrderKey(row.map((cell) => (typeof cell === 'number' ? Number(cell.toPrecision(10)) : cell)));

export function expectRows(actual: readonly Row[], expected: readonly Row[], what: string, isOrdered = false): void {
  const [given, wanted] = [actual, expected].map((rows) => {
    const keyed = rows.map((row) => ({ key: rowKey(row), row }));
    return isOrdered ? keyed : keyed.sort((left, right) => (left.key < right.key ? -1 : 1));
  });
  expectThat(actual.length === expected.length, `${what} gave ${actual.length} rows, not ${expected.length}`);
  const at = given?.findIndex(({ key }, index) => key !== wanted?.[index]?.key) ?? -1;
  const show = (rows: typeof given): string => jsonText(rows?.[at]?.row ?? null).slice(0, 200);
  expectThat(at < 0, `${what} gave ${show(given)} where ${show(wanted)} was due`);
}

export async function expectRefusal(attempt: Promise<unknown>, what: string): Promise<void> {
  const outcome = await attempt.then(
    () => 'was accepted',
    (error: unknown) => error,
  );
  if (hasCode(outcome, 'NOT_SUPPORTED')) return;
  throw outcome instanceof Error ? outcome : new Error(`${what} is not declared, but was accepted`);
}
