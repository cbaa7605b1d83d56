import { ChunkJoiner, fromFailure } from '@trivium/adapter-protocol';
import { TriviumError } from '@trivium/errors';
import type { Response } from '@trivium/protocol/adapter';

/** What has arrived for one call and not yet been read. */
export class Call {
  private readonly joiner = new ChunkJoiner();
  private readonly streams: Buffer[] = [];
  private ending?: { readonly answer: string } | { readonly error: unknown };
  private wake?: () => void;

  /** @param lost what the loss of the stream means for this call */
  constructor(
    readonly id: number,
    readonly lost: (cause: TriviumError) => TriviumError,
  ) {}

  get hasEnded(): boolean {
    return this.ending !== undefined;
  }

  receive(body: Response['body']): void {
    if (body?.$case === 'chunk') {
      const stream = this.joiner.add(body.value);
      if (stream) this.streams.push(stream);
    } else if (body?.$case === 'done' && !this.joiner.isMidBatch) {
      this.ending = { answer: body.value };
    } else {
      const garbled = (): TriviumError => new TriviumError('PROTOCOL_ERROR', "The adapter's answer cannot be read.");
      this.ending = { error: body?.$case === 'error' ? fromFailure(body.value) : garbled() };
    }
    this.wake?.();
  }

  fail(error: unknown): void {
    this.ending ??= { error };
    this.wake?.();
  }

  /** The next Arrow stream or, after the last, the answer. An error comes after the rows that preceded it. */
  async next(): Promise<Buffer | string> {
    for (;;) {
      const stream = this.streams.shift();
      if (stream) return stream;
      if (this.ending && 'answer' in this.ending) return this.ending.answer;
      if (this.ending) throw this.ending.error;
      await new Promise<void>((resolve) => (this.wake = resolve));
    }
  }
}
