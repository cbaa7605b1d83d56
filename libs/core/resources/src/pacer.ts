import { setImmediate } from 'node:timers/promises';

/** A short statement takes several turns of the event loop, and each turn has a slice of every long one. */
const SLICE_MILLIS = 2;
/** The built-in sort holds the event loop, so it gets no more than this at once. */
const SORT_ITEMS = 4096;

/** Cuts a statement's work into slices, between which the event loop runs and cancellation is noticed. */
export class Pacer {
  private sliceEnd = performance.now() + SLICE_MILLIS;

  /** @param check fails if the work should stop */
  constructor(private readonly check: () => void) {}

  /** Whether it is time to `pause`. Asking is far cheaper than awaiting. */
  get isDue(): boolean {
    return performance.now() > this.sliceEnd;
  }

  async pause(): Promise<void> {
    await setImmediate();
    this.check();
    this.sliceEnd = performance.now() + SLICE_MILLIS;
  }

  async pauseIfDue(): Promise<void> {
    if (this.isDue) await this.pause();
  }

  /** A stable merge sort that pauses. */
  async sort<T>(items: readonly T[], order: (left: T, right: T) => number): Promise<T[]> {
    await this.pauseIfDue();
    if (items.length <= SORT_ITEMS) return items.toSorted(order);
    const half = items.length >>> 1;
    const [left, right] = [await this.sort(items.slice(0, half), order), await this.sort(items.slice(half), order)];
    const merged: T[] = [];
    let next = 0;
    for (const item of left) {
      for (let other = right[next]; other !== undefined && order(other, item) < 0; other = right[++next]) {
        if (merged.push(other) % 1024 === 0) await this.pauseIfDue();
      }
      if (merged.push(item) % 1024 === 0) await this.pauseIfDue();
    }
    return merged.concat(right.slice(next));
  }
}
