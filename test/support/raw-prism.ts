import { once } from 'node:events';
import { connect, type Socket } from 'node:net';
import { framed, greetings, MessageBuffer } from '@trivium/prism-wire';
import { Request, Response } from '@trivium/protocol/prism';

/** A socket that sends whatever it is told, for what the typed client would never do. It uses the generated codec. */
export class RawPrism {
  readonly closed: Promise<unknown>;
  private readonly input = new MessageBuffer();
  private lastId = 0n;

  private constructor(readonly socket: Socket) {
    socket.on('data', (chunk) => this.input.push(chunk)).on('error', () => undefined);
    this.closed = new Promise((resolve) => socket.once('close', resolve));
  }

  static async open(port: number, greeting = greetings.tcp): Promise<RawPrism> {
    const raw = new RawPrism(connect(port, '127.0.0.1').setNoDelay(true));
    await raw.read(() => raw.input.take(greetings.tcp.length));
    raw.socket.write(greeting);
    return raw;
  }

  static async login(port: number, majorApiVersion = 2): Promise<RawPrism> {
    const raw = await RawPrism.open(port);
    await raw.ask('connectionRequest', { majorApiVersion, username: 'pa', password: '' });
    return raw;
  }

  send($case: string, value: object = {}, id = ++this.lastId): void {
    this.socket.write(framed(Request.encode(Request.fromPartial({ id, type: { $case, value } as never })).finish()));
  }

  /** Undefined once the server has closed. */
  nextBytes(): Promise<Buffer | undefined> {
    return this.read(() => this.input.next(Infinity));
  }

  async next(): Promise<Response | undefined> {
    const bytes = await this.nextBytes();
    return bytes && Response.decode(bytes);
  }

  /** The body of the last response to a request. An error is `{ message }`. */
  async ask($case: string, value?: object, id?: bigint): Promise<unknown> {
    this.send($case, value, id);
    let response = await this.next();
    while (response && !response.last) response = await this.next();
    return response?.type?.value;
  }

  private async read(take: () => Buffer | undefined): Promise<Buffer | undefined> {
    for (;;) {
      const bytes = take();
      if (bytes || this.socket.destroyed) return bytes;
      await Promise.race([once(this.socket, 'data').catch(() => undefined), this.closed]);
    }
  }
}
