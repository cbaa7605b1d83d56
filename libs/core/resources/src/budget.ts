import { totalmem } from 'node:os';
import { getHeapStatistics } from 'node:v8';

/** Four fifths of the container's limit, which leaves room for the program itself, or else half of the machine. */
export function defaultMemoryBytes(): number {
  const container = process.constrainedMemory() || Infinity;
  return Math.floor(container < totalmem() ? container * 0.8 : totalmem() / 2);
}

/** How a process shares out its memory. What is left over is slack for the allocators. */
export interface Budget {
  /** The JavaScript heap: parsed statements, plans, and the sorts and groups of MQL and Cypher. */
  readonly heapBytes: number;
  /** The heap together with the buffers outside it, which hold rows on their way. */
  readonly heldBytes: number;
  /** The part of those buffers in which unread results may wait before they go to disk. */
  readonly spoolBytes: number;
  /** All merges together. */
  readonly mergeBytes: number;
}

function share(memoryBytes: number): Budget {
  const heldBytes = memoryBytes / 2;
  return {
    // V8 aborts the process at its own limit, which is fixed at the start, and collects without pause well before it.
    heapBytes: Math.min(heldBytes, getHeapStatistics().heap_size_limit * 0.6),
    heldBytes,
    spoolBytes: Math.min(memoryBytes / 32, 256 * 2 ** 20),
    mergeBytes: Math.floor((memoryBytes * 3) / 8),
  };
}

let current: Budget | undefined;

export const budget = (): Budget => (current ??= share(defaultMemoryBytes()));

/** For the start of a process. There is one budget, because there is one heap. */
export function setMemoryBytes(memoryBytes: number): void {
  current = share(memoryBytes);
}
