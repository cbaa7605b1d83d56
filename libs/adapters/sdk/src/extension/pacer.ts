import { availableParallelism } from 'node:os';
import { setTimeout } from 'node:timers/promises';

/** A call that ends this soon is one that somebody waits for, and the next is expected within as long. */
const SHORT_MILLIS = 50;
/** A batch takes about half of this from the store, the adapter and the gateway together. */
const CORE_MILLIS_PER_BATCH = 9;

/**
 * While short calls keep coming, spaces out the batches of large results so that they leave half of the cores free.
 * On full cores a short call would wait for its turn in every process that it passes.
 */
export class Pacer {
  private readonly interval = CORE_MILLIS_PER_BATCH / availableParallelism();
  private pacedUntil = 0;
  private nextTurn = 0;

  /** Takes note of a call that gave little. */
  answered(startedAt: number): void {
    const now = performance.now();
    if (now - startedAt < SHORT_MILLIS) this.pacedUntil = now + SHORT_MILLIS;
  }

  /** Resolves when a large result may go on to its next batch. */
  async turn(): Promise<void> {
    const now = performance.now();
    if (now > this.pacedUntil) return;
    const wait = this.nextTurn - now;
    this.nextTurn = Math.max(now, this.nextTurn) + this.interval;
    if (wait >= 1) await setTimeout(wait);
  }
}
