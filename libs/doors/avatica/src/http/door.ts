import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import type { Login, Origin, Session, Sessions } from '@trivium/contracts';
import { hostAndPort, Leases, unknownConnection } from '@trivium/door-kit';
import { toTriviumError, TriviumError } from '@trivium/errors';
import { requireMemory } from '@trivium/resources';
import { Connection } from '../connection';
import type { Request, Response } from '../messages';
import { readBody } from './body';
import { type Carrier, ResendGuard } from './resends';

interface Holder {
  readonly session: Session;
  readonly connection: Connection;
  readonly resends: ResendGuard;
  /** Otherwise it logged in once, through `info`, and its id is its key. */
  readonly usesBasic: boolean;
}

interface Exchange extends Carrier {
  readonly request: Request;
  readonly body: Buffer;
  readonly basic: Login | undefined;
  /** The user whom `basic` has proved. */
  readonly user: string | undefined;
}

/** Decoding costs far more than reading, so only this much is decoded for a peer that has not logged in. */
const STRANGER_BYTES = 65_536;
/** For a batch of small numbers, which is the worst case. */
const DECODED_BYTES_PER_BYTE = 16;

function basicLoginOf({ headers }: IncomingMessage): Login | undefined {
  const encoded = /^Basic +(\S+)$/i.exec(headers.authorization ?? '')?.[1];
  if (encoded === undefined) return undefined;
  const [user = '', ...password] = Buffer.from(encoded, 'base64').toString().split(':');
  return { kind: 'password', user, password: password.join(':') };
}

const loginNeeded = (): TriviumError =>
  new TriviumError('AUTHENTICATION_FAILED', 'A user name and a password are needed.');

const originOf = ({ remoteAddress }: Exchange['socket']): Origin => ({ door: 'avatica', address: remoteAddress });

/** Avatica, in JSON and in protobuf, as a route of an HTTP server. */
export class AvaticaDoor {
  private readonly leases: Leases<Holder>;
  private readonly usedSockets = new WeakSet<Socket>();

  /** @param idleMillis a connection without a request for this long is rolled back and closed */
  constructor(
    private readonly sessions: Sessions,
    idleMillis?: number,
  ) {
    this.leases = new Leases(idleMillis);
  }

  async handle(incoming: IncomingMessage, outgoing: ServerResponse): Promise<void> {
    if (incoming.method !== 'POST') return void outgoing.writeHead(405, { allow: 'POST' }).end();
    // Only browsers send it. Any web page could otherwise post statements to a gateway on its reader's machine.
    if (incoming.headers.origin !== undefined) return void outgoing.writeHead(403).end();

    const { socket } = incoming;
    const isReused = this.usedSockets.has(socket);
    this.usedSockets.add(socket);
    const serverAddress = hostAndPort(socket.localAddress ?? '', socket.localPort ?? 0);
    const { messageBytes, nestingDepth } = this.sessions.limits;
    const { serialisation, bytes: body } = await readBody(incoming, messageBytes);
    const basic = basicLoginOf(incoming);
    let request: Request | undefined;
    const send = (status: number, response: Response): void => {
      const bytes = serialisation.encode(response, { serverAddress, connectionId: request?.connectionId ?? '' });
      if (status === 401) outgoing.setHeader('www-authenticate', 'Basic realm="Trivium", charset="UTF-8"');
      outgoing
        .writeHead(status, { 'content-type': serialisation.contentType, 'content-length': bytes.length })
        .end(bytes);
    };

    try {
      if (!body)
        throw new TriviumError('LIMIT_EXCEEDED', `The request is over the limit messageBytes (${messageBytes}).`);
      const user = basic && (await this.sessions.authenticate({ ...basic, origin: originOf(socket) }));
      if (user === undefined && body.length > STRANGER_BYTES && !this.namesConnection(body)) throw loginNeeded();
      if (body.length > STRANGER_BYTES) requireMemory(body.length * DECODED_BYTES_PER_BYTE);
      request = serialisation.decode(body, nestingDepth);
      const response = await this.answer({ request, body, basic, user, socket, isReused });
      send(response.kind === 'error' ? 500 : 200, response);
    } catch (thrown) {
      const error = toTriviumError(thrown);
      // Java sends its password only after a challenge, and reads the body of no status but 500.
      const usedInfo = !basic && request?.kind === 'openConnection' && request.info.has('user');
      send(error.code === 'AUTHENTICATION_FAILED' && !usedInfo ? 401 : 500, { kind: 'error', error });
    }
  }

  close(): Promise<void> {
    return this.leases.closeAll();
  }

  /** A connection's id is a field of the outermost object, and so at one end of the body or the other. */
  private namesConnection(body: Buffer): boolean {
    const ends = body.toString('utf8', 0, 1024) + body.toString('utf8', body.length - 1024);
    return this.leases.some((id, { usesBasic }) => !usesBasic && ends.includes(id));
  }

  private async answer(exchange: Exchange): Promise<Response> {
    const { request, body, user } = exchange;
    const { connectionId } = request;
    if (request.kind === 'openConnection') return this.open(connectionId, request.info, exchange);
    const lease = this.leases.find(connectionId);
    if (lease?.holder.usesBasic && user === undefined) throw loginNeeded();
    if (lease && user !== undefined && user !== lease.holder.session.user) {
      throw new TriviumError('PERMISSION_DENIED', 'This connection belongs to another user.');
    }
    if (request.kind === 'closeConnection') return this.leases.close(connectionId).then(() => ({ kind: request.kind }));
    if (!lease) throw unknownConnection(connectionId);
    return lease.run(({ connection, resends }) => resends.run(body, exchange, () => connection.run(request)));
  }

  private async open(id: string, info: ReadonlyMap<string, string>, { basic, socket }: Exchange): Promise<Response> {
    const user = info.get('user');
    const login: Login | undefined =
      basic ?? (user === undefined ? undefined : { kind: 'password', user, password: info.get('password') ?? '' });
    if (!login) throw loginNeeded();
    // Go takes the last segment of the URL for the schema.
    const namespace = info.get('schema');
    const session = await this.sessions.open(
      { ...login, origin: originOf(socket) },
      namespace && namespace !== 'avatica' ? { namespace } : {},
    );
    const connection = new Connection(session, this.sessions.limits);
    await this.leases.add(id, { session, connection, resends: new ResendGuard(), usesBasic: basic !== undefined });
    return { kind: 'openConnection' };
  }
}
