import { Metadata, type ServerUnaryCall, type StatusObject, status } from '@grpc/grpc-js';
import type { Session, Sessions } from '@trivium/contracts';
import { type Lease, Leases, unknownConnection } from '@trivium/door-kit';
import { toTriviumError, TriviumError } from '@trivium/errors';
import { dialects } from '@trivium/prism-wire';
import { type ConnectionRequest, type ConnectionResponse, ErrorDetails } from '@trivium/protocol/prism-grpc';
import { Conversation, loginOf, settingsOf } from '../conversation';

export type Call = Pick<ServerUnaryCall<unknown, unknown>, 'metadata' | 'getPeer' | 'cancelled' | 'once' | 'off'>;

interface Holder {
  readonly session: Session;
  readonly conversation: Conversation;
  /** The address and port that the login came from. The id is no secret, so it counts only from there. */
  readonly peer: string;
}

/** gRPC's libraries refuse a message of over 4 MiB unless told otherwise. The rest is for what surrounds a frame. */
const FRAME_BYTES = 4_000_000;

const VERSION = { majorApiVersion: 2, minorApiVersion: 0 };

/** Clients drop a call whose trailers pass 8 kB, and a character can take nine bytes there. */
const ERROR_LENGTH = 500;

export function statusOf(thrown: unknown): StatusObject {
  const error = toTriviumError(thrown);
  const message = error
    .toText()
    .slice(0, ERROR_LENGTH)
    .replace(/\p{Surrogate}/gu, '\ufffd');
  const metadata = new Metadata();
  const details = ErrorDetails.encode({ state: error.sqlState, message }).finish();
  metadata.set('polypheny.protointerface.errordetails-bin', Buffer.from(details));
  return { code: status.INTERNAL, details: message, metadata };
}

/** The connections of the gRPC form, which every call names in a header. */
export class GrpcConnections {
  private readonly leases: Leases<Holder>;

  constructor(
    private readonly sessions: Sessions,
    idleMillis: number | undefined,
  ) {
    this.leases = new Leases(idleMillis);
  }

  async connect(call: Call, request: ConnectionRequest): Promise<ConnectionResponse> {
    if (request.majorApiVersion !== VERSION.majorApiVersion) return { isCompatible: false, ...VERSION };
    const peer = call.getPeer();
    const session = await this.sessions.open(
      { ...loginOf(request, false), origin: { door: 'grpc', address: peer.replace(/:\d+$/, '') } },
      settingsOf(request.connectionProperties),
    );
    const conversation = new Conversation(session, dialects.grpc, this.sessions.limits, FRAME_BYTES);
    await this.leases.add(request.clientUuid, { session, conversation, peer });
    return { isCompatible: true, ...VERSION, heartbeatInterval: BigInt(Math.ceil(this.leases.idleMillis / 2)) };
  }

  disconnect(call: Call): Promise<void> {
    return this.leases.close(this.leaseOf(call).id);
  }

  /** Runs in the connection's turn. Cancelling the call cancels its statement. */
  async run<T>(call: Call, task: (conversation: Conversation) => T | Promise<T>): Promise<T> {
    return this.leaseOf(call).lease.run(async ({ session, conversation }) => {
      if (call.cancelled) throw new TriviumError('CANCELLED', 'The call was cancelled.');
      const cancel = (): void => session.cancel();
      call.once('cancelled', cancel);
      try {
        return await task(conversation);
      } finally {
        call.off('cancelled', cancel);
      }
    });
  }

  closeAll(): Promise<void> {
    return this.leases.closeAll();
  }

  private leaseOf(call: Call): { id: string; lease: Lease<Holder> } {
    const [header] = call.metadata.get('clientuuid');
    if (header === undefined) throw new TriviumError('PROTOCOL_ERROR', 'The call lacks the header "clientUUID".');
    const id = header.toString();
    const lease = this.leases.find(id);
    if (lease?.holder.peer !== call.getPeer()) throw unknownConnection(id);
    return { id, lease };
  }
}
