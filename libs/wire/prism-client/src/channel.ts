import { connect as connectPlain, type Socket } from 'node:net';
import { connect as connectTls, type ConnectionOptions } from 'node:tls';
import { messageOf } from '@trivium/errors';
import { type Dialect, framed, greetings, MessageBuffer, Reader, tags, Writer } from '@trivium/prism-wire';
import { ErrorResponse, Request, Response } from '@trivium/protocol/prism';
import { clientError, connectionError, PrismError } from './error';

export interface Address {
  /** 127.0.0.1 by default. */
  readonly host?: string;
  /** 20590 by default. */
  readonly port?: number;
  /** The path of a Unix socket, in place of a host and port. */
  readonly socket?: string;
  /** `true` trusts the system's authorities. */
  readonly tls?: boolean | ConnectionOptions;
  /** For connecting and logging in. 30 s by default. */
  readonly timeoutMillis?: number;
}

type Question = NonNullable<Request['type']>;
type Answer = NonNullable<Response['type']>;
export type AnswerOf<Case extends Answer['$case']> = Extract<Answer, { $case: Case }>;

const isCase = <Case extends Answer['$case']>(answer: Answer | undefined, $case: Case): answer is AnswerOf<Case> =>
  answer?.$case === $case;

const unexpected = (): PrismError => clientError('PROTOCOL_ERROR', 'The server gave an answer of the wrong kind.');

/** One field of a message, still encoded. */
export function fieldOf(message: Buffer, tag: number): Buffer {
  const reader = new Reader(message);
  if (!reader.seek(tag, message.length)) throw unexpected();
  return reader.bytes(message.length);
}

interface Waiter {
  resolve(response: Buffer): void;
  reject(error: PrismError): void;
}

/** One socket. Requests may overlap: the server runs them in order. */
export class Channel {
  private readonly socket: Socket;
  private readonly input = new MessageBuffer();
  private readonly waiters = new Map<number, Waiter>();
  /** Until it has arrived. */
  private greeting: Buffer | undefined;
  private lastId = 0;
  private failure: PrismError | undefined;

  constructor(
    { host = '127.0.0.1', port = 20590, socket: path, tls }: Address,
    readonly dialect: Dialect,
  ) {
    const place = path ?? `${host}:${port}`;
    if (path !== undefined) this.socket = connectPlain(path);
    else this.socket = tls ? connectTls({ host, port, ...(tls === true ? {} : tls) }) : connectPlain(port, host);
    this.greeting = path === undefined ? greetings.tcp : greetings.unix;
    this.socket.setNoDelay(true).write(this.greeting);
    this.socket.on('data', (chunk: Buffer) => this.receive(chunk));
    this.socket.on('error', (error) => this.fail(connectionError(`${place}: ${messageOf(error)}`, error)));
    this.socket.on('close', () => this.fail(connectionError(`The server at ${place} closed the connection.`)));
  }

  get isOpen(): boolean {
    return this.failure === undefined;
  }

  /** Gives the Response, still encoded. */
  send(question: Question): Promise<Buffer> {
    return this.transmit(Request.encode({ id: BigInt(++this.lastId), type: question }).finish());
  }

  /** For a request whose body is already encoded. */
  sendEncoded(tag: number, body: Buffer): Promise<Buffer> {
    const head = new Writer(64);
    head.integer(tags.request.id, ++this.lastId);
    head.integer(tag, body.length);
    return this.transmit(head.finish(), body);
  }

  async ask<Case extends Answer['$case']>(question: Question, $case: Case): Promise<AnswerOf<Case>> {
    return decodeAnswer(await this.send(question), $case);
  }

  /** Rejects every request that waits, and every later one. */
  fail(error: PrismError): void {
    this.failure ??= error;
    this.socket.destroy();
    for (const waiter of this.waiters.values()) waiter.reject(this.failure);
    this.waiters.clear();
  }

  private transmit(...parts: Uint8Array[]): Promise<Buffer> {
    if (this.failure) return Promise.reject(this.failure);
    this.socket.write(framed(...parts));
    return new Promise((resolve, reject) => this.waiters.set(this.lastId, { resolve, reject }));
  }

  private receive(chunk: Buffer): void {
    this.input.push(chunk);
    try {
      if (this.greeting) {
        const greeting = this.input.take(this.greeting.length);
        if (!greeting) return;
        if (!greeting.equals(this.greeting)) throw new Error('The server does not speak Prism.');
        this.greeting = undefined;
      }
      for (let message = this.input.next(Infinity); message; message = this.input.next(Infinity)) this.route(message);
    } catch (error) {
      this.fail(clientError('PROTOCOL_ERROR', messageOf(error), error));
    }
  }

  private route(response: Buffer): void {
    const reader = new Reader(response);
    const has = (tag: number): boolean => reader.find(tag, 0, response.length);
    const id = has(tags.response.id) ? Number(reader.int64()) : 0;
    const waiter = this.waiters.get(id);
    if (has(tags.response.error)) {
      const error = new PrismError(ErrorResponse.decode(reader.bytes(response.length)).message);
      // An error that answers no request is the server's reason for closing.
      if (waiter) waiter.reject(error);
      else this.fail(error);
    } else if (has(tags.response.last) && reader.uint32() !== 0) {
      waiter?.resolve(response);
    } else {
      return;
    }
    this.waiters.delete(id);
  }
}

export function decodeAnswer<Case extends Answer['$case']>(response: Buffer, $case: Case): AnswerOf<Case> {
  const { type } = Response.decode(response);
  if (isCase(type, $case)) return type;
  throw unexpected();
}
