import { sqlOrderKey } from '@trivium/algebra';
import { TriviumError } from '@trivium/errors';
import type { RowLock } from '@trivium/planner';
import { requireMemory } from '@trivium/resources';
import { collectRows, inChunks, rowsOf } from '@trivium/values';
import type { Run, RunStep } from '../run';
import { WRITE_CHUNK_BYTES } from './batches';

/** What an entry of a Set costs beside its text. */
export const BYTES_PER_KEY = 64;
const FEW_KEYS = 1000;

/** The rows that a write has locked, which are the only ones that it may change. */
export class RowLocks {
  private constructor(
    private readonly lock: RowLock,
    private readonly keys: ReadonlySet<string>,
  ) {}

  static async take(lock: RowLock, run: Run, runStep: RunStep): Promise<RowLocks> {
    const { context, profile } = run;
    const keys = new Set<string>();
    let bytes = 0;
    for await (const { batches } of inChunks(runStep(lock.keys, run), WRITE_CHUNK_BYTES)) {
      const before = keys.size;
      for (const key of batches.flatMap(rowsOf).map(sqlOrderKey)) {
        if (!keys.has(key)) bytes += key.length + BYTES_PER_KEY;
        keys.add(key);
      }
      if (bytes > context.limits.queryMemoryBytes) {
        throw new TriviumError(
          'LIMIT_EXCEEDED',
          'The keys of the rows that this write locks are over the memory limit.',
          {
            hint: 'Change the rows a part at a time.',
          },
        );
      }
      if (keys.size > FEW_KEYS) requireMemory(0);
      if (keys.size === before) continue;
      const request = { fragment: lock.fragment, inputs: [batches] };
      profile?.sent(lock, request);
      await collectRows(context.send(request));
    }
    return new RowLocks(lock, keys);
  }

  /** Whether to change the row. */
  admits(key: string): boolean {
    const isLocked = this.keys.has(key);
    if (isLocked || this.lock.skipsOthers) return isLocked;
    throw new TriviumError('TRANSACTION_CONFLICT', 'Another transaction changed which rows this write applies to.', {
      source: this.lock.fragment.source,
      hint: 'Run it again.',
    });
  }
}
