import type { ExplainNode, FragmentRequest } from '@trivium/contracts';
import type { ChangeRoute, KeyLink, RowLock, Step } from '@trivium/planner';
import { type Batch, type Batches, byteSize } from '@trivium/values';

type Subject = Step | ChangeRoute | RowLock;

export type Actual = { -readonly [Name in keyof NonNullable<ExplainNode['actual']>]: number };

export const nothingYet = (): Actual => ({ rows: 0, bytes: 0, roundTrips: 0, milliseconds: 0 });

/** Adds the rows, bytes and time of the batches to `actual` as they pass. */
export async function* measured(batches: Batches, actual: Actual): AsyncGenerator<Batch> {
  const start = performance.now();
  try {
    for await (const batch of batches) {
      actual.rows += batch.length;
      actual.bytes += byteSize(batch);
      yield batch;
    }
  } finally {
    actual.milliseconds += performance.now() - start;
  }
}

interface Measurements {
  readonly actual: Actual;
  lastRequest?: FragmentRequest;
  keys?: readonly { readonly link: KeyLink; readonly count: number }[];
}

/** What each step really did, for EXPLAIN ANALYZE. */
export class Profile {
  private readonly measurements = new Map<Subject, Measurements>();

  of(subject: Subject): Measurements {
    const known = this.measurements.get(subject) ?? { actual: nothingYet() };
    this.measurements.set(subject, known);
    return known;
  }

  countAs(variant: Step, step: Step): void {
    this.measurements.set(variant, this.of(step));
  }

  sent(subject: Subject, request: FragmentRequest): void {
    this.of(subject).actual.roundTrips++;
    this.of(subject).lastRequest = request;
  }

  narrowed(step: Step, sets: readonly { readonly link: KeyLink; readonly rows: readonly unknown[] }[]): void {
    this.of(step).keys = sets.map(({ link, rows }) => ({ link, count: rows.length }));
  }

  measure(step: Step, batches: Batches): Batches {
    return measured(batches, this.of(step).actual);
  }
}
