import type { ExternalSort } from '@trivium/contracts';
import { setImmediate } from 'node:timers/promises';
import { TriviumError } from '@trivium/errors';
import { Growth } from '@trivium/resources';
import type { Document, Value } from '@trivium/values';
import { heapSize } from './values/types';

/** Documents in chunks, pulled on demand. */
export type Documents = AsyncIterable<readonly Document[]> | Iterable<readonly Document[]>;

export interface RunOptions {
  readonly signal?: AbortSignal;
  readonly memoryBytes: number;
  /** A command's `maxTimeMS`. */
  readonly maxMillis?: number;
  /** Without it, a sort or a group that does not fit the memory is refused. */
  readonly spill?: ExternalSort;
}

const SLICE_MILLIS = 10;
const CHUNK_SIZE = 1000;

/** One execution of a pipeline: its share of the memory and of the event loop. */
export class Run {
  private used = 0;
  private readonly growth = new Growth();
  private readonly start = performance.now();
  private sliceEnd = this.start + SLICE_MILLIS;

  constructor(readonly options: RunOptions) {}

  /** Whether it is time to `pause`. Asking is far cheaper than awaiting. */
  get isDue(): boolean {
    return performance.now() > this.sliceEnd;
  }

  /** Whether a stage that can spill should hold no more. The rest of the memory is for those that cannot. */
  get isCrowded(): boolean {
    return this.used > this.options.memoryBytes / 4;
  }

  async pause(): Promise<void> {
    await setImmediate();
    this.options.signal?.throwIfAborted();
    const { maxMillis } = this.options;
    if (maxMillis && performance.now() - this.start > maxMillis) {
      throw new TriviumError('TIMEOUT', `The statement ran longer than its maxTimeMS of ${maxMillis}.`);
    }
    this.sliceEnd = performance.now() + SLICE_MILLIS;
  }

  /** Counts what a stage holds against the limit, until the hold is disposed of. */
  hold(stage: string): Hold {
    let held = 0;
    return {
      add: (value) => {
        const bytes = heapSize(value);
        held += bytes;
        if ((this.used += bytes) <= this.options.memoryBytes) return this.growth.add(bytes);
        const message = `${stage} needs more than the memory limit of ${this.options.memoryBytes} bytes for one query.`;
        throw new TriviumError('LIMIT_EXCEEDED', message, {
          hint: 'Filter or project the documents before it.',
        });
      },
      [Symbol.dispose]: () => {
        this.used -= held;
        held = 0;
      },
    };
  }

  async forEach(input: Documents, visit: (document: Document) => void): Promise<void> {
    for await (const chunk of input) {
      for (const document of chunk) {
        visit(document);
        if (this.isDue) await this.pause();
      }
    }
  }

  async collect(input: Documents, hold: Hold): Promise<Document[]> {
    const documents: Document[] = [];
    await this.forEach(input, (document) => {
      hold.add(document);
      documents.push(document);
    });
    return documents;
  }

  /** Gathers documents, which may be computed as they are asked for, into chunks. */
  async *emit(documents: Iterable<Document | undefined>): AsyncGenerator<readonly Document[]> {
    let chunk: Document[] = [];
    for (const document of documents) {
      if (document) chunk.push(document);
      const { isDue } = this;
      // A chunk also ends with its slice of time, which bounds its size when documents are large.
      if (chunk.length >= (isDue ? 1 : CHUNK_SIZE)) {
        yield chunk;
        chunk = [];
      }
      if (isDue) await this.pause();
    }
    if (chunk.length > 0) yield chunk;
  }

  /** A stable merge sort that pauses. */
  async sort<T>(items: readonly T[], order: (left: T, right: T) => number): Promise<T[]> {
    if (this.isDue) await this.pause();
    if (items.length <= 4096) return items.toSorted(order);
    const half = items.length >>> 1;
    const [left, right] = [await this.sort(items.slice(0, half), order), await this.sort(items.slice(half), order)];
    const merged: T[] = [];
    let next = 0;
    for (const item of left) {
      for (let other = right[next]; other !== undefined && order(other, item) < 0; other = right[++next]) {
        if (merged.push(other) % 1024 === 0 && this.isDue) await this.pause();
      }
      if (merged.push(item) % 1024 === 0 && this.isDue) await this.pause();
    }
    return merged.concat(right.slice(next));
  }
}

export interface Hold extends Disposable {
  add(value: Value | undefined): void;
}
