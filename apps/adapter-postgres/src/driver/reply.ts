/** Whole DataRow messages, back to back, with their cells in binary format. */
export interface RowBlock {
  readonly data: Buffer;
  readonly length: number;
}

export interface DescribedColumn {
  readonly name: string;
  readonly oid: number;
  readonly modifier: number;
}

/** Other statements wait while a block is decoded, which at this size takes a millisecond or two. */
const BLOCK_BYTES = 1 << 17;
const FIRST_BLOCK_BYTES = 1 << 16;

/** What the server has said so far to one request. */
export class Reply {
  columns: readonly DescribedColumn[] = [];
  /** The OID of each column's type. */
  columnTypes: readonly number[] = [];
  /** For each statement that has completed, the rows that it changed. */
  readonly counts: number[] = [];
  wantsCopyData = false;
  error: Error | undefined;
  isDone = false;
  /** Nobody will read further rows, so they are dropped as they arrive. */
  isAbandoned = false;

  private runs: Buffer[] = [];
  private rows = 0;
  private bytes = 0;
  private blockBytes = FIRST_BLOCK_BYTES;
  private waiters: (() => void)[] = [];

  get isFull(): boolean {
    return !this.isAbandoned && this.bytes >= this.blockBytes;
  }

  addRows(run: Buffer, count: number): void {
    if (this.isAbandoned) return;
    this.runs.push(run);
    this.rows += count;
    this.bytes += run.length;
    if (this.isFull) this.notify();
  }

  /** A full block, or what is left at the end. */
  takeRows(): RowBlock | undefined {
    const [first] = this.runs;
    if (!first || !(this.isFull || this.isDone)) return undefined;
    const block = { data: this.runs.length === 1 ? first : Buffer.concat(this.runs, this.bytes), length: this.rows };
    this.runs = [];
    this.rows = this.bytes = 0;
    this.blockBytes = Math.min(BLOCK_BYTES, this.blockBytes * 4);
    return block;
  }

  notify(): void {
    for (const wake of this.waiters.splice(0)) wake();
  }

  changed(): Promise<void> {
    return new Promise((resolve) => this.waiters.push(resolve));
  }

  async ended(): Promise<void> {
    while (!this.isDone) await this.changed();
  }
}
