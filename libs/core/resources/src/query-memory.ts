import { TriviumError } from '@trivium/errors';
import { budget } from './budget';
import { Growth } from './heap';

/** Less than this is not worth a file. */
const LEAST_SPILLED_BYTES = 2 ** 20;

/** By all the statements of the process. */
let usedInAll = 0;

/** What one MQL or Cypher statement holds outside its plans. */
export class QueryMemory {
  used = 0;
  private readonly growth = new Growth();

  /** @param hint what to do about a statement that needs more */
  constructor(
    private readonly limit: number,
    private readonly hint: string,
  ) {}

  /** Whether a step that can spill should hold no more. The rest is for those that cannot. */
  get isCrowded(): boolean {
    return this.used > this.limit / 4 || (this.used > LEAST_SPILLED_BYTES && usedInAll > budget().heapBytes / 4);
  }

  /** Fails unless there is room for that much more. */
  check(bytes: number, holder = 'The statement'): void {
    if (this.used + bytes <= this.limit) return this.growth.add(bytes);
    const message = `${holder} needs more than the memory limit of ${this.limit} bytes (queryMemoryBytes).`;
    throw new TriviumError('LIMIT_EXCEEDED', message, { hint: this.hint });
  }
}

/** What one step holds, until it is disposed of. */
export class MemoryHold implements Disposable {
  private bytes = 0;

  constructor(
    private readonly memory: QueryMemory,
    private readonly holder?: string,
  ) {}

  add(bytes: number): void {
    this.memory.check(bytes, this.holder);
    this.memory.used += bytes;
    usedInAll += bytes;
    this.bytes += bytes;
  }

  release(): void {
    this.memory.used -= this.bytes;
    usedInAll -= this.bytes;
    this.bytes = 0;
  }

  [Symbol.dispose](): void {
    this.release();
  }
}
