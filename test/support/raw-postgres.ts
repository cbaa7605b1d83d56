import { once } from 'node:events';
import { connect, type Socket } from 'node:net';
import { parse } from 'pg-protocol';

export const int32 = (value: number): Buffer => Buffer.from(Uint32Array.of(value).buffer).reverse();

/** A message with its length. The first of a connection has no type. */
export function framed(type: string, ...fields: (Buffer | string)[]): Buffer {
  const body = Buffer.concat(fields.map((field) => (typeof field === 'string' ? Buffer.from(`${field}\0`) : field)));
  return Buffer.concat([Buffer.from(type), int32(body.length + 4), body]);
}

/** A socket to a PostgreSQL server, for what no driver would send. Answers are read with node-postgres's parser. */
export class RawPostgres {
  private readonly socket: Socket;
  private readonly received: Record<string, unknown>[] = [];
  private isClosed = false;
  private wake = () => {};

  constructor(port: number) {
    this.socket = connect({ port, host: '127.0.0.1', noDelay: true });
    this.socket.on('error', () => undefined).on('close', () => ((this.isClosed = true), this.wake()));
    void parse(
      this.socket,
      (message) => (this.received.push({ ...message, message: message['message'] }), this.wake()),
    );
  }

  /** Logs in as a user without a password. */
  static async login(port: number): Promise<RawPostgres> {
    const raw = new RawPostgres(port);
    await raw.exchange(framed('', int32(3 << 16), 'user', 'pa', ''));
    return raw;
  }

  /** Sends messages, and gives the answers up to the next ReadyForQuery or the end of the connection. */
  exchange(...messages: Buffer[]): Promise<Record<string, unknown>[]> {
    this.socket.write(Buffer.concat(messages));
    return this.until('readyForQuery');
  }

  async until(name: string): Promise<Record<string, unknown>[]> {
    for (;;) {
      const index = this.received.findIndex((message) => message.name === name);
      if (index >= 0 || this.isClosed) return this.received.splice(0, index >= 0 ? index + 1 : Infinity);
      await new Promise<void>((resolve) => (this.wake = resolve));
    }
  }

  send(...messages: Buffer[]): void {
    this.socket.write(Buffer.concat(messages));
  }

  /** Stops reading, as a slow client does. */
  pause(): void {
    this.socket.pause();
  }

  /** Sends its last bytes, and gives all that the server says before it closes too. */
  async end(bytes: Buffer = Buffer.alloc(0)): Promise<Record<string, unknown>[]> {
    this.socket.end(bytes).resume();
    if (!this.isClosed) await once(this.socket, 'close').catch(() => undefined);
    return this.received.splice(0);
  }

  destroy(): void {
    this.socket.destroy();
  }
}
