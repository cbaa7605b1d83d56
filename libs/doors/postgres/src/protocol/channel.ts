import { once } from 'node:events';
import type { Socket } from 'node:net';
import { type SecureContext, TLSSocket } from 'node:tls';
import { type PgError, protocolViolation, toPgError } from '../errors';
import { Framing, type Message } from './framing';
import { writeReport } from './responses';
import { Writer } from './writer';

/** Reading goes on while a statement runs, so that a disconnect is seen, but only this far ahead. */
const READ_AHEAD_BYTES = 2 ** 20;

/** Responses gather up to this size, unless the client waits for them. */
export const SEND_BYTES = 2 ** 16;

/** How long a peer has to read our last words. */
const LINGER_MILLIS = 1000;

/** The client has gone, or its messages can no longer be told apart. */
export class Hangup extends Error {}

/** A socket as messages, with back-pressure in both directions. */
export class Channel {
  readonly out = new Writer();
  readonly closed: Promise<unknown>;
  private readonly input = new Framing();
  private isOpen = true;
  /** The client has sent its last byte. What it sent before that is still answered. */
  private hasEnded = false;
  private wake: (() => void) | undefined;

  constructor(private socket: Socket) {
    this.closed = new Promise((resolve) => socket.once('close', resolve));
    socket.setNoDelay(true).setKeepAlive(true, 60_000);
    this.listen();
  }

  get isEncrypted(): boolean {
    return this.socket instanceof TLSSocket;
  }

  get remoteAddress(): string {
    return this.socket.remoteAddress ?? '';
  }

  async receive(limit: number, typeBytes: 0 | 1 = 1): Promise<Message> {
    for (;;) {
      if (!this.isOpen) throw new Hangup();
      const message = this.cut(limit, typeBytes);
      if (message) return message;
      await this.moreInput();
    }
  }

  /** The type of the next message. A client that waits for an answer has sent one, as only Sync and Flush ask for it. */
  async peekType(): Promise<string> {
    while (this.isOpen && this.input.nextType === undefined) await this.moreInput();
    if (!this.isOpen) throw new Hangup();
    return this.input.nextType ?? '';
  }

  /** Sends what has been written, and waits while the client is behind. */
  async flush(): Promise<void> {
    if (this.isOpen && this.out.size > 0) this.socket.write(this.out.take());
    while (this.isOpen && this.socket.writableNeedDrain) await this.event();
    if (!this.isOpen) throw new Hangup();
  }

  async startTls(secureContext: SecureContext): Promise<void> {
    // Whatever came before the handshake could be anybody's.
    if (this.input.size > 0) throw protocolViolation('Data arrived before the TLS handshake.');
    this.socket.removeAllListeners('data').write('S');
    this.socket = new TLSSocket(this.socket, { isServer: true, secureContext });
    this.listen();
    await Promise.race([once(this.socket, 'secure').catch(() => undefined), this.closed]);
  }

  /** Input is still read, and dropped: closing on unread bytes would reset the connection and lose our last words. */
  end(lastWords?: PgError): void {
    if (!this.isOpen) return;
    if (lastWords) writeReport(this.out, 'FATAL', lastWords);
    this.socket.end(this.out.take()).resume();
    this.stop();
    setTimeout(() => this.destroy(), LINGER_MILLIS).unref();
  }

  destroy(): void {
    this.socket.destroy();
  }

  private cut(limit: number, typeBytes: 0 | 1): Message | undefined {
    try {
      return this.input.next(limit, typeBytes);
    } catch (error) {
      this.end(toPgError(error));
      throw new Hangup();
    }
  }

  private listen(): void {
    const { socket } = this;
    socket.on('error', () => socket.destroy());
    socket.on('close', () => this.stop());
    socket.on('end', () => {
      this.hasEnded = true;
      // A client that goes without a word has died, and nobody waits for its statement.
      if (this.input.size === 0) this.end();
      this.wake?.();
    });
    socket.on('drain', () => this.wake?.());
    socket.on('data', (chunk: Buffer) => {
      if (!this.isOpen) return;
      this.input.push(chunk);
      if (this.input.size > READ_AHEAD_BYTES) socket.pause();
      this.wake?.();
    });
  }

  private moreInput(): Promise<void> {
    if (this.hasEnded) throw new Hangup();
    this.socket.resume();
    return this.event();
  }

  private event(): Promise<void> {
    return new Promise((resolve) => (this.wake = resolve));
  }

  private stop(): void {
    this.isOpen = false;
    this.wake?.();
  }
}
