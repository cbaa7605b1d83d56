import { chunksOf, MAX_PREPARED_FRAGMENTS } from '@trivium/adapter-protocol';
import { changesData, type Fragment, resultTypesOf, serialize } from '@trivium/algebra';
import type { CallOptions, FragmentRequest } from '@trivium/contracts';
import { hasCode, TriviumError } from '@trivium/errors';
import type { Execute } from '@trivium/protocol/adapter';
import { type Batch, type DataType, decodeBatch, encodeValue } from '@trivium/values';
import { LRUCache } from 'lru-cache';
import { outcomeUnknown } from '../outcome';
import type { Call } from './call';
import type { KeptStream } from './kept-stream';

/** How far a result may run ahead of its reader. */
const CREDIT_BYTES = 4 << 20;
/** How long a cancelled write may take to say whether it happened. */
const VERDICT_MILLIS = 3000;
const NO_PARAMETERS = Buffer.alloc(0);

interface Prepared {
  readonly id: number;
  readonly types: readonly DataType[];
}

/** Runs fragments over one stream. Each is sent once, and named by its id after that. */
export class FragmentSender {
  /** A large fragment carries its own rows, and is not worth keeping. */
  private readonly prepared = new LRUCache<Fragment, Prepared>({
    max: MAX_PREPARED_FRAGMENTS,
    maxSize: 16 << 20,
    maxEntrySize: 512 << 10,
    dispose: ({ id }) => this.stream.post(0, { $case: 'release', value: id }),
  });
  private lastFragmentId = 0;

  constructor(private readonly stream: KeptStream) {}

  async explain(request: FragmentRequest): Promise<Call> {
    const id = this.stream.nextId();
    await this.sendInputs(id, request);
    return this.stream.start(id, { $case: 'explain', value: this.messageFor(request, 0) });
  }

  cut(request: FragmentRequest, count: number): Call {
    return this.stream.start(this.stream.nextId(), {
      $case: 'cut',
      value: { request: this.messageFor(request, 0), count },
    });
  }

  async *execute(request: FragmentRequest, options: CallOptions = {}, transaction = 0): AsyncGenerator<Batch> {
    const { signal } = options;
    const id = this.stream.nextId();
    if (request.inputs?.length) await this.sendInputs(id, request, signal);
    else signal?.throwIfAborted();

    // Only a write outside a transaction can leave anything behind.
    const commits = transaction === 0 && changesData(request.fragment);
    const message = this.messageFor(request, transaction, options);
    const types = this.prepared.peek(request.fragment)?.types ?? resultTypesOf(request.fragment);
    const bytes = message.fragment.length + message.parameters.length;
    const call = this.stream.start(
      id,
      { $case: 'execute', value: message },
      commits ? outcomeUnknown : undefined,
      bytes,
    );
    const onAbort = (): void => (commits ? this.cancelWrite(call) : this.cancel(call, signal?.reason));
    signal?.addEventListener('abort', onAbort);
    try {
      let owed = 0;
      for (let part = await call.next(); typeof part !== 'string'; part = await call.next()) {
        if (!commits) signal?.throwIfAborted();
        owed += part.length;
        if (owed >= CREDIT_BYTES / 4 && !call.hasEnded) {
          this.stream.post(id, { $case: 'credit', value: owed });
          owed = 0;
        }
        yield decodeBatch(part, types);
      }
    } catch (error) {
      throw signal?.aborted && hasCode(error, 'CANCELLED') ? signal.reason : error;
    } finally {
      signal?.removeEventListener('abort', onAbort);
      if (!call.hasEnded) this.stream.abandon(id);
    }
  }

  private cancel(call: Call, reason: unknown): void {
    if (!call.hasEnded) this.stream.abandon(call.id);
    call.fail(reason);
  }

  /** The write may already be done, so the adapter has the last word. */
  private cancelWrite(call: Call): void {
    this.stream.post(call.id, { $case: 'cancel', value: {} });
    const silence = new TriviumError('TIMEOUT', 'The adapter did not answer the cancellation.');
    setTimeout(() => this.cancel(call, outcomeUnknown(silence)), VERDICT_MILLIS).unref();
  }

  private async sendInputs(id: number, { inputs = [] }: FragmentRequest, signal?: AbortSignal): Promise<void> {
    try {
      for (const [index, batches] of inputs.entries()) {
        for (const batch of batches.filter(({ length }) => length > 0)) {
          for (const chunk of chunksOf(batch)) {
            while (!this.stream.outbox.hasRoomFor(chunk.data.length)) await this.stream.outbox.progress();
            signal?.throwIfAborted();
            this.stream.throwIfClosed();
            this.stream.post(id, { $case: 'input', value: { index, chunk } }, chunk.data.length);
          }
        }
      }
      signal?.throwIfAborted();
    } catch (error) {
      this.stream.abandon(id);
      throw error;
    }
  }

  private messageFor(request: FragmentRequest, transaction: number, options?: CallOptions): Execute {
    const { fragment, parameters, inputs, estimatedRows, part } = request;
    // First, as it can fail, and a fragment must not count as prepared unless it is sent.
    const encoded = parameters?.length ? encodeValue(parameters) : NO_PARAMETERS;
    const text = this.prepared.get(fragment) ? '' : this.prepare(fragment);
    return {
      fragmentId: this.prepared.peek(fragment)?.id ?? 0,
      fragment: text,
      parameters: encoded,
      inputCount: inputs?.length ?? 0,
      estimatedRows,
      part,
      transaction,
      credit: CREDIT_BYTES,
      user: options?.user,
      traceParent: options?.traceParent,
    };
  }

  private prepare(fragment: Fragment): string {
    const text = serialize(fragment);
    this.lastFragmentId = (this.lastFragmentId % 0xffff_ffff) + 1;
    this.prepared.set(fragment, { id: this.lastFragmentId, types: resultTypesOf(fragment) }, { size: text.length });
    return text;
  }
}
