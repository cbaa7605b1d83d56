import { Client, type ClientDuplexStream, status, type StatusObject } from '@grpc/grpc-js';
import { connectMethod, keepaliveOptions, Outbox } from '@trivium/adapter-protocol';
import { TriviumError } from '@trivium/errors';
import type { Request, Requests, Responses } from '@trivium/protocol/adapter';
import type { Route } from '../replica';
import { Call } from './call';

const MAX_CALL_ID = 2 ** 31 - 1;

function errorOf({ code, details }: StatusObject, target: string): TriviumError {
  if (code === status.UNAUTHENTICATED || code === status.PERMISSION_DENIED) {
    return new TriviumError('AUTHENTICATION_FAILED', `The adapter at ${target} refused the connection: ${details}`);
  }
  const reason = code === status.OK ? 'It has shut down.' : details.replace(/\.? Resolution note: *$/, '');
  return new TriviumError('ADAPTER_UNAVAILABLE', `The adapter at ${target} cannot be reached. ${reason}`);
}

/** Many calls at once over one gRPC stream. It is always read, so one slow reader holds back no other. */
export class KeptStream {
  readonly outbox: Outbox<Request>;
  /** The server turned out to know only stock DAS. */
  isUnimplemented = false;
  private readonly client: Client;
  private readonly stream: ClientDuplexStream<Requests, Responses>;
  private readonly calls = new Map<number, Call>();
  private lastId = 0;
  private failure?: TriviumError;

  constructor({ target, credentials, options, metadata }: Route) {
    this.client = new Client(target, credentials, { ...options, ...keepaliveOptions });
    const { path, requestSerialize, responseDeserialize } = connectMethod;
    this.stream = this.client.makeBidiStreamRequest(path, requestSerialize, responseDeserialize, metadata);
    this.outbox = new Outbox((requests, sent) => this.stream.write({ requests }, sent));
    this.stream.on('data', (message: Responses) => this.receive(message));
    // The status follows, and says the same.
    this.stream.on('error', () => undefined);
    this.stream.on('status', (ending: StatusObject) => {
      this.isUnimplemented = ending.code === status.UNIMPLEMENTED;
      // Messages that came before it may still be on their way to the listener above.
      setImmediate(() => this.close(errorOf(ending, target)));
    });
  }

  get isOpen(): boolean {
    return this.failure === undefined;
  }

  throwIfClosed(): void {
    if (this.failure) throw this.failure;
  }

  nextId(): number {
    do this.lastId = (this.lastId % MAX_CALL_ID) + 1;
    while (this.calls.has(this.lastId));
    return this.lastId;
  }

  post(call: number, body: Request['body'], bytes = 0, commitId?: string): void {
    this.outbox.post({ call, body, commitId }, bytes);
  }

  start(id: number, body: Request['body'], lost: Call['lost'] = (cause) => cause, bytes = 0, commitId?: string): Call {
    this.throwIfClosed();
    const call = new Call(id, lost);
    this.calls.set(id, call);
    this.post(id, body, bytes, commitId);
    return call;
  }

  /** Stops the call at the adapter, and drops whatever still arrives for it. */
  abandon(id: number): void {
    this.calls.delete(id);
    this.post(id, { $case: 'cancel', value: {} });
  }

  close(cause: TriviumError): void {
    if (this.failure) return;
    this.failure = cause;
    this.outbox.close();
    this.stream.cancel();
    this.client.close();
    for (const call of this.calls.values()) call.fail(call.lost(cause));
    this.calls.clear();
  }

  private receive({ responses }: Responses): void {
    for (const { call: id, body } of responses) {
      const call = this.calls.get(id);
      call?.receive(body);
      if (call?.hasEnded) this.calls.delete(id);
    }
  }
}
