import { budget } from '@trivium/resources';

/** Large merges often come one after another, and changing the limit takes a query. */
const LOWER_AFTER_MILLIS = 1000;

/** DuckDB has one limit for all its queries, so that follows the number of large ones: a share for each, within the budget. */
export class MemoryLimit {
  private large = 0;
  private applied: number;
  private lowering: NodeJS.Timeout | undefined;

  constructor(
    private readonly shareBytes: number,
    private readonly apply: (bytes: number) => Promise<unknown>,
  ) {
    this.applied = this.wanted;
  }

  get wanted(): number {
    return Math.min(budget().mergeBytes, this.shareBytes * Math.max(1, this.large));
  }

  /** Counts one more large query, until `leave`. */
  async join(): Promise<void> {
    this.large++;
    if (this.wanted > this.applied) await this.update();
  }

  leave(): void {
    this.large--;
    if (this.wanted < this.applied) this.lowering ??= setTimeout(() => void this.update(), LOWER_AFTER_MILLIS).unref();
  }

  private async update(): Promise<void> {
    clearTimeout(this.lowering);
    this.lowering = undefined;
    const before = this.applied;
    this.applied = this.wanted;
    // DuckDB refuses a limit below what it cannot spill just now. The next query to end tries again.
    await this.apply(this.applied).catch(() => (this.applied = before));
  }
}
