import type { Batch } from '@trivium/values';
import { Mutex } from './mutex';
import { Spool } from './spool';

/** A result that streams from its source until its connection or its locks are needed, and from a spool afterwards. */
export class HeldResult {
  /** When its reader last got a batch; Infinity while it waits for one. */
  readAt = performance.now();
  private live: AsyncIterator<Batch> | undefined;
  private readonly spool: Spool;
  private readonly turn = new Mutex();
  private failure: { readonly error: unknown } | undefined;

  /** @param onBreak runs when the source's work ended early, by an error or a cancellation, before the connection is free */
  constructor(
    batches: AsyncIterator<Batch>,
    spoolDirectory: string,
    private readonly onBreak: () => Promise<void> = () => Promise.resolve(),
  ) {
    this.live = batches;
    this.spool = new Spool(spoolDirectory);
  }

  next(): Promise<Batch | undefined> {
    return this.turn.run(async () => {
      this.readAt = Infinity;
      const batch = (await this.spool.shift()) ?? (await this.pull());
      this.readAt = performance.now();
      if (!batch && this.failure) throw this.failure.error;
      return batch;
    });
  }

  /** It still holds its source's connection, or its merge's memory. */
  get isLive(): boolean {
    return this.live !== undefined;
  }

  /**
   * Frees the connection, keeping the rest of the result, or its error, for the reader, who may read on meanwhile.
   * @param options.cancel as for `close`, should the rest not fit
   */
  async release({ cancel = false } = {}): Promise<void> {
    while (this.live) await this.turn.run(() => this.spoolOne(cancel));
    // A break may still be being mended.
    await this.turn.run(() => Promise.resolve());
  }

  /** Without `cancel` the rest is read and dropped, for where cancelling would cost the transaction its writes. */
  close({ cancel }: { cancel: boolean }): Promise<void> {
    return this.turn.run(async () => {
      await this.stop(cancel);
      await this.spool.close();
    });
  }

  private async spoolOne(cancel: boolean): Promise<void> {
    try {
      const batch = await this.pull();
      if (batch) await this.spool.push(batch);
    } catch (error) {
      this.failure = { error };
      await this.stop(cancel);
    }
  }

  private async stop(cancel: boolean): Promise<void> {
    if (cancel && this.live) {
      await this.live.return?.();
      await this.broke();
    }
    await this.drain();
  }

  private async drain(): Promise<void> {
    while (await this.pull());
  }

  private async pull(): Promise<Batch | undefined> {
    try {
      const step = await this.live?.next();
      if (step?.done === false) return step.value;
      this.live = undefined;
    } catch (error) {
      this.failure = { error };
      await this.broke();
    }
    return undefined;
  }

  private broke(): Promise<void> {
    this.live = undefined;
    return this.onBreak();
  }
}
