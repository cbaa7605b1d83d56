import { TriviumError } from '@trivium/errors';
import { withDeadline } from '@trivium/resources';

/** Generous, as describing may mean reading a large file, or looking through a whole collection for a field. */
const LOAD_MILLIS = 10 * 60_000;

const silence = (): TriviumError =>
  new TriviumError(
    'SOURCE_UNAVAILABLE',
    `The source did not describe its data within ${LOAD_MILLIS / 60_000} minutes.`,
  );

/** How long a source's answer about its schema and statistics is trusted. */
const LIFETIME_MILLIS = 60_000;

/** One answer of a source, shared by all who ask while it is fresh. A failure is never kept. */
export class Cached<T> {
  readonly value: Promise<T>;
  private expiresAt = performance.now() + LIFETIME_MILLIS;

  constructor(load: () => Promise<T>) {
    this.value = withDeadline(load(), LOAD_MILLIS, silence);
    this.value.catch(() => this.expire());
  }

  get isFresh(): boolean {
    return performance.now() < this.expiresAt;
  }

  expire(): void {
    this.expiresAt = 0;
  }
}
