import type { Cursor, Unread } from '@trivium/contracts';
import { TriviumError } from '@trivium/errors';
import { requireMemory } from '@trivium/resources';
import type { HeldResult } from '@trivium/transactions';
import { type Batch, byteSize } from '@trivium/values';

const READY_BYTES = 2 ** 20;

export interface CursorOwner {
  readonly signal: AbortSignal;
  /** Fails once the user may no longer see the rows, even those that are already here. */
  checkRights(): void;
  /** The client is reading, so its transaction is not idle. */
  fetched(rows: number): void;
  /** Gives the error as the user should see it. */
  failed(thrown: unknown): Promise<TriviumError>;
  ended(failure?: TriviumError): void;
}

/** The start of a result, read before the statement counts as having succeeded. */
export interface OpenedResult {
  readonly ready: Batch[];
  /** Absent if `ready` is all of it. */
  readonly rest?: AsyncIterator<Batch>;
}

/** Reads until it has a row and more than `bytes`, or the end. */
export async function readAhead(batches: AsyncIterable<Batch>, bytes: number): Promise<OpenedResult> {
  const rest = batches[Symbol.asyncIterator]();
  const ready: Batch[] = [];
  for (let size = 0; size <= bytes;) {
    const step = await rest.next();
    if (step.done) return heldLightly(ready);
    if (step.value.length === 0) continue;
    ready.push(step.value);
    size += byteSize(step.value) + 1;
  }
  return heldLightly(ready, rest);
}

/** What was read beyond the first megabyte counts as still to come, so that it can be spooled if the client leaves it. */
async function heldLightly(batches: Batch[], source?: AsyncIterator<Batch>): Promise<OpenedResult> {
  let bytes = 0;
  let kept = 0;
  for (const batch of batches) {
    if (bytes < READY_BYTES) kept++;
    bytes += byteSize(batch);
  }
  if (bytes > READY_BYTES / 4) {
    try {
      requireMemory(0);
    } catch (error) {
      await source?.return?.();
      throw error;
    }
  }
  if (kept === batches.length) return { ready: batches, rest: source };
  const waiting = batches.splice(kept);
  const end = { done: true, value: undefined } as const;
  const rest: AsyncIterator<Batch> = {
    async next() {
      const value = waiting.shift();
      return value ? { done: false, value } : (source?.next() ?? end);
    },
    return: async () => source?.return?.() ?? end,
  };
  return { ready: batches, rest };
}

export class BatchCursor implements Cursor {
  private start = 0;
  private failure: TriviumError | undefined;
  /** A statement that is killed or timed out lets go of its sources without waiting for the client's next fetch. */
  private readonly onAbort = (): void => void this.fail(this.owner.signal.reason);

  constructor(
    private readonly ready: Batch[],
    private rest: HeldResult | undefined,
    private readonly owner: CursorOwner,
  ) {
    if (!rest) owner.ended();
    else if (owner.signal.aborted) this.onAbort();
    else owner.signal.addEventListener('abort', this.onAbort);
  }

  async peek(): Promise<Unread | undefined> {
    while (this.rest && this.ready.length === 0) await this.pull(this.rest);
    try {
      if (this.ready.length > 0) this.owner.checkRights();
    } catch (error) {
      await this.fail(error);
    }
    if (this.failure) throw this.failure;
    const [batch] = this.ready;
    return batch && { batch, start: this.start };
  }

  advance(rows: number): void {
    this.start += rows;
    if (this.start < (this.ready[0]?.length ?? 0)) return;
    this.ready.shift();
    this.start = 0;
  }

  async close(): Promise<void> {
    // A fetch that is under way must not take the closing for the end of the rows.
    if (this.rest ?? this.ready[0]) this.failure ??= new TriviumError('CANCELLED', 'The result was closed.');
    await this.stop();
  }

  private async pull(rest: HeldResult): Promise<void> {
    try {
      const batch = await rest.next();
      if (!batch) await this.stop();
      else if (batch.length > 0) this.ready.push(batch);
      this.owner.fetched(batch?.length ?? 0);
    } catch (error) {
      await this.fail(error);
    }
  }

  private async fail(thrown: unknown): Promise<void> {
    const error = await this.owner.failed(thrown);
    this.failure ??= error;
    await this.stop();
  }

  private async stop(): Promise<void> {
    const { rest } = this;
    this.ready.length = 0;
    this.detach();
    await rest?.close({ cancel: true }).catch(() => undefined);
  }

  private detach(): void {
    if (!this.rest) return;
    this.rest = undefined;
    this.owner.signal.removeEventListener('abort', this.onAbort);
    this.owner.ended(this.failure);
  }
}
