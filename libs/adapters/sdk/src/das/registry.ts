import { randomUUID } from 'node:crypto';
import { type handleUnaryCall, type ServerErrorResponse, status } from '@grpc/grpc-js';
import { fromEnvironment, type Redactor, redactorFor } from '@trivium/adapter-protocol';
import type { Capabilities, NamespaceRef } from '@trivium/algebra';
import type { Backend, CallOptions } from '@trivium/contracts';
import { type ErrorCode, errorCodes, required, TriviumError } from '@trivium/errors';
import type * as das from '@trivium/protocol/das';
import type { Lease, OpenSources } from '../open-sources';
import { Entities } from './entities';

/** A source as a stock client sees it: the tables and functions of its default container. */
export interface Registered {
  readonly backend: Backend;
  readonly capabilities: Capabilities;
  readonly namespace: NamespaceRef;
  readonly entities: Entities;
}

interface Entry extends Registered {
  readonly lease: Lease;
  readonly redact: Redactor;
}

interface Addressed {
  readonly dasId: das.DASId | undefined;
  readonly env?: das.Environment;
}

interface Cancellable<Request> {
  readonly request: Request;
  on(event: 'cancelled', listener: () => void): unknown;
}

const statuses: Partial<Record<ErrorCode, status>> = {
  NOT_SUPPORTED: status.UNIMPLEMENTED,
  PERMISSION_DENIED: status.PERMISSION_DENIED,
  AUTHENTICATION_FAILED: status.UNAUTHENTICATED,
  SOURCE_UNAVAILABLE: status.UNAVAILABLE,
  CANCELLED: status.CANCELLED,
  TIMEOUT: status.DEADLINE_EXCEEDED,
  LIMIT_EXCEEDED: status.RESOURCE_EXHAUSTED,
};

const failure = (code: status, details: string): ServerErrorResponse =>
  Object.assign(new Error(details), { code, details });

/** Clients repeat whatever is UNAVAILABLE, writes included, so a call that may have changed something never is. */
function statusOf(error: TriviumError, mayWrite: boolean): status {
  const code =
    statuses[error.code] ?? (errorCodes[error.code].fault === 'user' ? status.INVALID_ARGUMENT : status.INTERNAL);
  return mayWrite && code === status.UNAVAILABLE ? status.INTERNAL : code;
}

/** The sources that stock DAS clients have registered. */
export class Registry {
  private readonly entries = new Map<string, Entry>();

  constructor(private readonly sources: OpenSources) {}

  async register({ definition, id }: das.RegisterRequest): Promise<das.RegisterResponse> {
    const name = id?.id || randomUUID();
    const options = Object.fromEntries([...(definition?.options ?? [])].filter(([key]) => !key.startsWith('das_')));
    const redact = redactorFor(options);
    let lease: Lease | undefined;
    try {
      lease = await this.sources.lease(name, definition?.type ?? '', options);
      const { backend } = lease;
      const { capabilities, containers } = await backend.describe();
      const { name: container, model } = required(
        containers.find((each) => each.isDefault),
        'default container',
      );
      const namespace = { name: container, source: name, container, model };
      const previous = this.entries.get(name);
      this.entries.set(name, {
        backend,
        capabilities,
        namespace,
        entities: new Entities(backend, namespace),
        lease,
        redact,
      });
      await previous?.lease.release();
      return { response: { $case: 'id', value: { id: name } } };
    } catch (error) {
      await lease?.release();
      return { response: { $case: 'error', value: redact(error).toText() } };
    }
  }

  async unregister(id: string): Promise<void> {
    const entry = this.entries.get(id);
    this.entries.delete(id);
    await entry?.lease.release();
  }

  async close(): Promise<void> {
    await Promise.all([...this.entries.keys()].map((id) => this.unregister(id)));
  }

  /** Runs a call on the source that it names. It fails only with a gRPC status. */
  async run<Reply>(
    call: Cancellable<Addressed>,
    work: (source: Registered, options: CallOptions) => Promise<Reply>,
    mayWrite = false,
  ): Promise<Reply> {
    const entry = this.entries.get(call.request.dasId?.id ?? '');
    if (!entry) throw failure(status.NOT_FOUND, 'No source is registered under that id.');
    const controller = new AbortController();
    const cancel = (): void => controller.abort(new TriviumError('CANCELLED', 'The call was cancelled.'));
    call.on('cancelled', cancel);
    try {
      return await work(entry, { ...fromEnvironment(call.request.env), signal: controller.signal });
    } catch (thrown) {
      const error = entry.redact(thrown);
      throw failure(statusOf(error, mayWrite), error.toText().slice(0, 2000));
    }
  }

  unary<Request extends Addressed, Reply>(
    work: (source: Registered, request: Request, options: CallOptions) => Promise<Reply>,
    mayWrite = false,
  ): handleUnaryCall<Request, Reply> {
    return (call, reply) => {
      this.run(call, (source, options) => work(source, call.request, options), mayWrite).then(
        (answer) => reply(null, answer),
        reply,
      );
    };
  }
}
