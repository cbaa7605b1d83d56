import { TriviumError } from '@trivium/errors';
import { MemoryHold, Pacer, QueryMemory } from '@trivium/resources';
import type { Document, Value } from '@trivium/values';
import { heapSize } from './values/types';

/** Documents in chunks, pulled on demand. */
export type Documents = AsyncIterable<readonly Document[]> | Iterable<readonly Document[]>;

export interface RunOptions {
  readonly signal?: AbortSignal;
  readonly memoryBytes: number;
  /** A command's `maxTimeMS`. */
  readonly maxMillis?: number;
}

const CHUNK_SIZE = 1000;

/** One execution of a pipeline: its share of the memory and of the event loop. */
export class Run extends Pacer {
  private readonly memory: QueryMemory;

  constructor(readonly options: RunOptions) {
    const { signal, maxMillis, memoryBytes } = options;
    const start = performance.now();
    super(() => {
      signal?.throwIfAborted();
      if (maxMillis && performance.now() - start > maxMillis)
        throw new TriviumError('TIMEOUT', `The statement ran longer than its maxTimeMS of ${maxMillis}.`);
    });
    this.memory = new QueryMemory(memoryBytes, 'Filter or project the documents before it.');
  }

  /** Counts what a stage holds against the limit, until the hold is disposed of. */
  hold(stage: string): Hold {
    const held = new MemoryHold(this.memory, stage);
    return { add: (value) => held.add(heapSize(value)), [Symbol.dispose]: () => held.release() };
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
}

export interface Hold extends Disposable {
  add(value: Value | undefined): void;
}
