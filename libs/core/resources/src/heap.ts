import { getHeapStatistics, setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { TriviumError } from '@trivium/errors';
import { budget } from './budget';

/** A collection must leave this much of the budget free, or the next would follow at once. */
const HEADROOM = 0.15;
/** What a statement may hold without asking, so that small ones go on while large ones are refused. */
const STEP_BYTES = 256 * 2 ** 10;

let collector: unknown;

function collectGarbage(): void {
  if (!collector) {
    setFlagsFromString('--expose-gc');
    collector = runInNewContext('gc');
  }
  if (typeof collector === 'function') Reflect.apply(collector, undefined, []);
}

/** The share of the budget that would be in use with that much more. */
function loadWith(bytes: number): number {
  const { used_heap_size: heap, external_memory: buffers } = getHeapStatistics();
  const { heapBytes, heldBytes } = budget();
  return Math.max((heap + bytes) / heapBytes, (heap + buffers + bytes) / heldBytes);
}

/**
 * Fails unless the process has room for `bytes` more. It measures what is in use instead of keeping accounts, so
 * nothing is given back, and an estimate that is too low elsewhere cannot add up to an abort.
 */
export function requireMemory(bytes: number): void {
  if (loadWith(bytes) <= 1) return;
  if (bytes < budget().heapBytes) {
    collectGarbage();
    if (loadWith(bytes) <= 1 - HEADROOM) return;
    // Buffers are let go only after the collection that found them dead.
    collectGarbage();
    if (loadWith(bytes) <= 1 - HEADROOM) return;
  }
  const error = new TriviumError(
    'LIMIT_EXCEEDED',
    'The statement needs more memory than the process has left (memoryBytes).',
    {
      hint: 'Make it smaller, close results that are no longer read, or try again later.',
    },
  );
  // Until its stack has been read, an error keeps the objects of every frame alive, and so all that the statement held.
  void error.stack;
  throw error;
}

/** Follows the growth of what one statement holds, and fails the statement when the process has no room for more. */
export class Growth {
  private unchecked = 0;

  add(bytes: number): void {
    this.unchecked += bytes;
    if (this.unchecked < STEP_BYTES) return;
    this.unchecked = 0;
    requireMemory(bytes);
  }
}
