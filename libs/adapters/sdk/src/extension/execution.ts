import { ChunkJoiner, chunksOf, type Outbox } from '@trivium/adapter-protocol';
import { changesData, type Fragment, walk } from '@trivium/algebra';
import type { FragmentRequest, FragmentRunner } from '@trivium/contracts';
import { TriviumError } from '@trivium/errors';
import type { Execute, Input, Response } from '@trivium/protocol/adapter';
import { spanning, tracer } from '@trivium/telemetry';
import { type Batches, type DataType, decodeBatch, decodeValue, isList } from '@trivium/values';
import type { Place, Turns } from './turns';

const LARGE_BYTES = 128 << 10;

function inputTypesOf(fragment: Fragment): Map<number, readonly DataType[]> {
  const types = new Map<number, readonly DataType[]>();
  if (fragment.kind !== 'relational') return types;
  walk(fragment.root, {
    plan(plan) {
      if (plan.kind === 'input')
        types.set(
          plan.index,
          plan.columns.map(({ type }) => type),
        );
    },
  });
  return types;
}

/** One run of a fragment, from its first input to its last batch. */
export class Execution {
  private readonly controller = new AbortController();
  private readonly joiner = new ChunkJoiner();
  private readonly inputs: { readonly index: number; readonly stream: Buffer }[] = [];
  private credit = 0;
  private wake?: () => void;
  /** Until then there is no work whose end would answer the call. */
  hasStarted = false;

  constructor(
    private readonly call: number,
    private readonly outbox: Outbox<Response>,
    private readonly turns: Turns,
  ) {}

  addInput({ index, chunk }: Input): void {
    const stream = chunk && this.joiner.add(chunk);
    if (stream) this.inputs.push({ index, stream });
  }

  addCredit(bytes: number): void {
    this.credit += bytes;
    this.wake?.();
  }

  cancel(): void {
    this.controller.abort(new TriviumError('CANCELLED', 'The statement was cancelled.'));
    this.wake?.();
  }

  requestFor(fragment: Fragment, { parameters, inputCount, estimatedRows, part }: Execute): FragmentRequest {
    const values = parameters.length > 0 ? decodeValue(parameters) : [];
    if (!isList(values)) throw new TriviumError('PROTOCOL_ERROR', 'The parameters are not an array.');
    if (inputCount === 0) return { fragment, parameters: values, estimatedRows, part };
    const types = inputTypesOf(fragment);
    const inputs = Array.from({ length: inputCount }, (_, index) => {
      const columns = types.get(index);
      const streams = this.inputs.filter((input) => input.index === index);
      return columns ? streams.map(({ stream }) => decodeBatch(stream, columns)) : [];
    });
    return { fragment, parameters: values, inputs, estimatedRows };
  }

  async run(runner: FragmentRunner, request: FragmentRequest, { credit, user, traceParent }: Execute): Promise<void> {
    const { signal } = this.controller;
    signal.throwIfAborted();
    this.credit += credit;
    const span = tracer?.startSpan('call to the store', { kind: 'server', parent: traceParent });
    const batches = runner.execute(request, { signal, user, traceParent: span?.traceParent ?? traceParent });
    const place = this.turns.enter();
    try {
      await this.send(spanning(span, batches), changesData(request.fragment), place);
    } finally {
      place.leave();
    }
  }

  private async send(batches: Batches, isWrite: boolean, place: Place): Promise<void> {
    const { signal } = this.controller;
    let sent = 0;
    for await (const batch of batches) {
      // A write that got this far has happened, and its caller must hear so.
      if (!isWrite) signal.throwIfAborted();
      for (const chunk of batch.length > 0 ? chunksOf(batch) : []) {
        while (!this.outbox.hasRoomFor(chunk.data.length)) await this.outbox.progress();
        this.outbox.post({ call: this.call, body: { $case: 'chunk', value: chunk } }, chunk.data.length);
        this.credit -= chunk.data.length;
        sent += chunk.data.length;
      }
      if (sent >= LARGE_BYTES) await place.giveWay();
      // Not asking for the next batch is what holds the source back.
      while (this.credit <= 0) {
        signal.throwIfAborted();
        await new Promise<void>((resolve) => (this.wake = resolve));
      }
    }
  }
}
