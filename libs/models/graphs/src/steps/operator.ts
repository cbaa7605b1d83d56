import type { ExplainNode } from '@trivium/contracts';
import { after, type Eventually } from '../evaluate/eventually';
import type { Evaluator } from '../evaluate/expressions';
import type { Reservation } from '../evaluate/memory';
import type { Row, Run } from '../evaluate/run';
import type { Needs } from '../query/needs';
import type { Expression, Step } from '../query/query';
import { hasSubquery } from '../query/walk';
import type { CypherValue } from '../values/value';

export type Rows = AsyncIterable<Row[]> | Iterable<Row[]>;

/** How many rows a step gathers before it asks the source about them. */
export const BATCH_ROWS = 10_000;

/**
 * One run of a pipeline, for many seeds at once: a subquery runs once for a whole batch of outer rows. Slot 0 of each row
 * holds the position of the seed that it came from, and steps such as LIMIT and count() work on each seed's rows apart.
 */
export interface Frame {
  readonly run: Run;
  readonly seeds: readonly Readonly<Row>[];
}

export const originOf = (row: Readonly<Row>): number => Number(row[0]);

export interface Operator {
  readonly name: string;
  readonly detail?: string;
  /** It changes the graph, so the steps before it must have ended, and it must run even if nothing reads its rows. */
  readonly writes?: boolean;
  run(input: Rows, frame: Frame): Rows;
  /** What it sends to the source, and the pipelines inside it. */
  explain?(run: Run): Promise<readonly ExplainNode[]>;
}

/** What the builders of operators share. */
export interface Compiler {
  readonly needs: Needs;
  expression(expression: Expression): Evaluator;
  steps(steps: readonly Step[]): Operator[];
}

/** @param held counts the values as they come, where they may be large */
export type BatchEvaluator = (rows: readonly Row[], run: Run, held?: Reservation) => Eventually<CypherValue[]>;

export function forEachRow(expression: Expression, compiler: Compiler): BatchEvaluator {
  const [evaluate, together] = [compiler.expression(expression), hasSubquery(expression)];
  return (rows, run, held) => {
    const count = (value: CypherValue): CypherValue => {
      held?.hold(value);
      return value;
    };
    return run.pacer.map(rows, (row) => after(evaluate(row, run), count), together);
  };
}

export async function drain(input: Rows, held: Reservation): Promise<Row[]> {
  const all: Row[] = [];
  for await (const rows of input) {
    for (const row of rows) {
      held.holdRow(row);
      all.push(row);
    }
  }
  return all;
}

export function* chunks<T>(items: readonly T[], size = BATCH_ROWS): Generator<T[]> {
  for (let start = 0; start < items.length; start += size) yield items.slice(start, start + size);
}

/** Joins small batches, so that each round trip serves many rows. */
export async function* gathered(input: Rows): AsyncGenerator<Row[]> {
  let pending: Row[] = [];
  for await (const rows of input) {
    for (const row of rows) pending.push(row);
    if (pending.length < BATCH_ROWS) continue;
    yield pending;
    pending = [];
  }
  if (pending.length > 0) yield pending;
}

const OUTPUT_ROWS = 1024;

/** Batches the rows of a step that multiplies its input, and pauses between them. */
export async function* paced(rows: Iterable<Row>, { pacer }: Run): AsyncGenerator<Row[]> {
  let pending: Row[] = [];
  for (const row of rows) {
    if (pacer.tick()) await pacer.pause();
    if (pending.push(row) < OUTPUT_ROWS) continue;
    yield pending;
    pending = [];
  }
  if (pending.length > 0) yield pending;
}

/** The value under a key, made on first use. */
export function entryOf<Key, T>(
  map: { get(key: Key): T | undefined; set(key: Key, value: T): unknown },
  key: Key,
  create: () => T,
): T {
  let value = map.get(key);
  if (value === undefined) map.set(key, (value = create()));
  return value;
}
