/** How long a source's answer about its schema and statistics is trusted. */
const LIFETIME_MILLIS = 60_000;

/** One answer of a source, shared by all who ask while it is fresh. A failure is never kept. */
export class Cached<T> {
  readonly value: Promise<T>;
  private expiresAt = performance.now() + LIFETIME_MILLIS;

  constructor(load: () => Promise<T>) {
    this.value = load();
    this.value.catch(() => this.expire());
  }

  get isFresh(): boolean {
    return performance.now() < this.expiresAt;
  }

  expire(): void {
    this.expiresAt = 0;
  }
}
