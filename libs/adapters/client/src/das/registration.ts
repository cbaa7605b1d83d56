import { createHash } from 'node:crypto';
import { Client, type MethodDefinition, type ServiceError, status } from '@grpc/grpc-js';
import type { SourceOptions } from '@trivium/algebra';
import { type ErrorCode, hasCode, messageOf, TriviumError } from '@trivium/errors';
import * as das from '@trivium/protocol/das';
import { outcomeUnknown } from '../outcome';
import type { Route, SourceConnection } from '../replica';

const ANSWER_MILLIS = 30_000;
const FAREWELL_MILLIS = 1000;

const errorCodes: Partial<Record<status, ErrorCode>> = {
  [status.UNAVAILABLE]: 'ADAPTER_UNAVAILABLE',
  [status.UNAUTHENTICATED]: 'AUTHENTICATION_FAILED',
  [status.PERMISSION_DENIED]: 'PERMISSION_DENIED',
  [status.INVALID_ARGUMENT]: 'INVALID_ARGUMENT',
  [status.UNIMPLEMENTED]: 'NOT_SUPPORTED',
  [status.ALREADY_EXISTS]: 'DUPLICATE_KEY',
  [status.DEADLINE_EXCEEDED]: 'TIMEOUT',
  [status.RESOURCE_EXHAUSTED]: 'LIMIT_EXCEEDED',
};

/** After these a write may or may not have been made. */
const INCONCLUSIVE = [status.UNAVAILABLE, status.DEADLINE_EXCEEDED, status.CANCELLED];

const isStatus = (error: unknown): error is ServiceError =>
  error instanceof Error && 'code' in error && 'details' in error;

const isForgotten = (error: unknown): boolean => isStatus(error) && error.code === status.NOT_FOUND;

interface Manner {
  readonly signal?: AbortSignal;
  /** Without one, the call may take as long as its statement may. */
  readonly millis?: number;
  readonly isWrite?: boolean;
}

/** For questions about tables, as opposed to reading or changing them. */
export const PROMPTLY: Manner = { millis: ANSWER_MILLIS };

/** One source at a stock DAS server, which is registered again whenever the server has forgotten it. */
export class Registration {
  /** Once the server was found unavailable, another connection takes over, and asks for the address again. */
  isOpen = true;
  private readonly client: Client;
  private id: das.DASId;
  private registering?: Promise<void>;

  constructor(
    private readonly route: Route,
    private readonly source: Pick<SourceConnection, 'id' | 'type'>,
    private readonly options: SourceOptions,
  ) {
    this.client = new Client(route.target, route.credentials, {
      ...route.options,
      'grpc.client_idle_timeout_ms': 60_000,
    });
    // A server may keep the first definition that it saw under an id, so other options get another.
    const digest = createHash('sha256').update(JSON.stringify([source.id, source.type, options]));
    this.id = { id: `trivium-${digest.digest('hex').slice(0, 24)}` };
  }

  async checkHealth(): Promise<void> {
    const health = await this.send(das.HealthCheckServiceService.check, {}, PROMPTLY).catch((thrown: unknown) => {
      const error = this.translate(thrown, PROMPTLY);
      if (!hasCode(error, 'NOT_SUPPORTED')) throw error;
    });
    if (health?.status !== das.HealthCheckResponse_ServingStatus.NOT_SERVING) return;
    throw new TriviumError(
      'ADAPTER_UNAVAILABLE',
      `The DAS server at ${this.route.target} is not serving. ${health.description ?? ''}`.trim(),
    );
  }

  register(): Promise<void> {
    const definition = { type: this.source.type, options: new Map(Object.entries(this.options)) };
    this.registering ??= this.send(das.RegistrationServiceService.register, { definition, id: this.id }, PROMPTLY)
      .then(({ response }) => {
        if (response?.$case === 'id') this.id = response.value;
        else
          throw new TriviumError(
            'INVALID_CONFIGURATION',
            `The DAS server refused the source: ${response?.value ?? 'it gave no reason'}`,
          );
      })
      .catch((error: unknown) => {
        throw this.translate(error, PROMPTLY);
      })
      .finally(() => (this.registering = undefined));
    return this.registering;
  }

  /** NOT_FOUND means that the call was not carried out, so even a write is sent again. */
  async call<Request, Reply>(
    method: MethodDefinition<Request, Reply>,
    request: (dasId: das.DASId) => Request,
    manner: Manner,
  ): Promise<Reply> {
    for (let isLast = false; ; isLast = true) {
      manner.signal?.throwIfAborted();
      try {
        return await this.send(method, request(this.id), manner);
      } catch (error) {
        if (isLast || !isForgotten(error)) throw this.translate(error, manner);
      }
      await this.register();
    }
  }

  /** Registers again only before the first message: after it, starting over would repeat rows. */
  async *stream<Request, Reply>(
    method: MethodDefinition<Request, Reply>,
    request: (dasId: das.DASId) => Request,
    signal?: AbortSignal,
  ): AsyncGenerator<Reply> {
    const { path, requestSerialize, responseDeserialize } = method;
    for (let isLast = false; ; isLast = true) {
      signal?.throwIfAborted();
      const call = this.client.makeServerStreamRequest(
        path,
        requestSerialize,
        responseDeserialize,
        request(this.id),
        this.route.metadata,
      );
      const [replies, cancel]: [AsyncIterable<Reply>, () => void] = [call, () => call.cancel()];
      // Cancelling is reported as an error, when nobody may be listening any more.
      call.on('error', () => undefined);
      signal?.addEventListener('abort', cancel);
      try {
        for await (const reply of replies) {
          isLast = true;
          yield reply;
        }
        return;
      } catch (error) {
        if (isLast || !isForgotten(error)) throw this.translate(error, { signal });
      } finally {
        signal?.removeEventListener('abort', cancel);
        cancel();
      }
      await this.register();
    }
  }

  async close(): Promise<void> {
    this.isOpen = false;
    await this.send(das.RegistrationServiceService.unregister, this.id, { millis: FAREWELL_MILLIS }).catch(
      () => undefined,
    );
    this.hangUp();
  }

  hangUp(): void {
    this.client.close();
  }

  private send<Request, Reply>(
    method: MethodDefinition<Request, Reply>,
    request: Request,
    { signal, millis }: Manner,
  ): Promise<Reply> {
    const { path, requestSerialize, responseDeserialize } = method;
    const options = millis === undefined ? {} : { deadline: Date.now() + millis };
    return new Promise((resolve, reject) => {
      const cancel = (): void => call.cancel();
      const call = this.client.makeUnaryRequest(
        path,
        requestSerialize,
        responseDeserialize,
        request,
        this.route.metadata,
        options,
        (error, reply) => {
          signal?.removeEventListener('abort', cancel);
          if (reply === undefined) reject(error ?? new Error('The server gave no reply.'));
          else resolve(reply);
        },
      );
      signal?.addEventListener('abort', cancel);
    });
  }

  private translate(thrown: unknown, { signal, isWrite }: Manner): unknown {
    if (thrown instanceof TriviumError) return thrown;
    if (!isStatus(thrown)) return new TriviumError('SOURCE_ERROR', messageOf(thrown));
    if (thrown.code === status.UNAVAILABLE) this.isOpen = false;
    const error = new TriviumError(
      errorCodes[thrown.code] ?? 'SOURCE_ERROR',
      `The DAS server answered ${status[thrown.code]}: ${thrown.details}`,
    );
    if (isWrite && INCONCLUSIVE.includes(thrown.code)) return outcomeUnknown(error);
    return signal?.aborted ? signal.reason : error;
  }
}
