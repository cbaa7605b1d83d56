import type { Duplex } from 'node:stream';
import { messageOf, TriviumError } from '@trivium/errors';
import { serialize } from 'pg-protocol';
import { type DescribedColumn, Reply } from './reply';
import { ServerError } from './server-error';

/** A type byte, then a length that counts itself. */
export const HEADER_BYTES = 5;

const code = (letter: string): number => letter.charCodeAt(0);
const DATA_ROW = code('D');
const ROW_DESCRIPTION = code('T');
const COMMAND_COMPLETE = code('C');
const COPY_IN = code('G');
const ERROR = code('E');
const READY = code('Z');

export type TransactionStatus = 'idle' | 'open' | 'failed';

function readColumns(body: Buffer): DescribedColumn[] {
  let end = 2;
  return Array.from({ length: body.readUInt16BE(0) }, () => {
    const afterName = body.indexOf(0, end) + 1;
    const name = body.toString('utf8', end, afterName - 1);
    end = afterName + 18;
    return { name, oid: body.readUInt32BE(afterName + 6), modifier: body.readInt32BE(afterName + 12) };
  });
}

/**
 * PostgreSQL's message stream, after `pg` has logged in. `pg` would make an object of every row and a string of every
 * cell; here rows stay the bytes that arrived, and the socket is paused while a block of them waits to be read.
 */
export class Channel {
  status: TransactionStatus = 'idle';
  private reply: Reply | undefined;
  private lost: TriviumError | undefined;
  /** The pieces of a message that has not arrived whole. */
  private partial: Buffer[] = [];
  private missingBytes = 0;

  constructor(private readonly socket: Duplex) {
    socket.removeAllListeners('data');
    socket.on('data', (chunk: Buffer) => this.receive(chunk));
    socket.on('error', (error) => this.close(error));
    socket.on('close', () => this.close('the server closed it'));
  }

  get isOpen(): boolean {
    return this.lost === undefined;
  }

  get isBusy(): boolean {
    return this.reply !== undefined;
  }

  /** @param messages must end in a Sync, or be one simple query */
  request(messages: Buffer): Reply {
    if (this.lost) throw this.lost;
    if (this.reply) throw new TriviumError('INTERNAL', 'A PostgreSQL connection was given two statements at once.');
    this.reply = new Reply();
    this.socket.write(messages);
    return this.reply;
  }

  /** Resolves when the socket has taken the message, or has failed. */
  write(message: Buffer): Promise<void> {
    return new Promise((resolve) => this.socket.write(message, () => resolve()));
  }

  /** In the next turn of the event loop: Node would otherwise read megabytes from this socket before any other. */
  resume(): void {
    if (this.socket.isPaused()) setImmediate(() => this.socket.resume());
  }

  close(cause: unknown = 'the source was closed'): void {
    if (this.lost) return;
    // A server that shuts down says why before it hangs up.
    const reason = messageOf(this.reply?.error ?? cause);
    this.lost = new TriviumError('SOURCE_UNAVAILABLE', `The connection to PostgreSQL was lost: ${reason}.`);
    if (this.reply) this.reply.error = this.lost;
    else if (this.socket.writable) this.socket.write(serialize.end());
    this.socket.destroy();
    this.finish();
  }

  private receive(chunk: Buffer): void {
    if (this.partial.length === 0) this.parse(chunk);
    else this.continuePartial(chunk);
    // Only after the whole chunk: it may end the reply, and nobody would then resume the socket.
    if (this.reply?.isFull) this.socket.pause();
  }

  private continuePartial(chunk: Buffer): void {
    // Only the message that was cut is copied together, unless the cut was in its header and its length is unknown.
    const piece = chunk.subarray(0, this.missingBytes || chunk.length);
    this.partial.push(piece);
    this.missingBytes -= piece.length;
    if (this.missingBytes > 0) return;
    this.parse(Buffer.concat(this.partial.splice(0)));
    if (piece.length < chunk.length) this.parse(chunk.subarray(piece.length));
  }

  private parse(data: Buffer): void {
    let start = 0;
    let runStart = 0;
    let rows = 0;
    this.missingBytes = 0;
    while (start + HEADER_BYTES <= data.length) {
      const end = start + 1 + data.readUInt32BE(start + 1);
      if (end > data.length) {
        this.missingBytes = end - data.length;
        break;
      }
      if (data[start] === DATA_ROW) {
        rows++;
      } else {
        if (rows > 0) this.reply?.addRows(data.subarray(runStart, start), rows);
        rows = 0;
        runStart = end;
        this.handle(data, start, end);
      }
      start = end;
    }
    if (rows > 0) this.reply?.addRows(data.subarray(runStart, start), rows);
    if (start < data.length) this.partial.push(data.subarray(start));
  }

  private handle(data: Buffer, start: number, end: number): void {
    const { reply } = this;
    const body = start + HEADER_BYTES;
    if (!reply) {
      if (data[start] === ERROR) this.close(new ServerError(data.subarray(body, end)));
      return;
    }
    switch (data[start]) {
      case ROW_DESCRIPTION:
        reply.columns = readColumns(data.subarray(body, end));
        reply.columnTypes = reply.columns.map(({ oid }) => oid);
        break;
      case COMMAND_COMPLETE:
        // Such as "INSERT 0 5", or "RELEASE" without a count.
        reply.counts.push(Number(/\d+$/.exec(data.toString('latin1', body, end - 1))?.[0] ?? 0));
        break;
      case COPY_IN:
        reply.wantsCopyData = true;
        reply.notify();
        break;
      case ERROR:
        reply.error = new ServerError(data.subarray(body, end));
        break;
      case READY:
        this.status = data[body] === code('I') ? 'idle' : data[body] === code('T') ? 'open' : 'failed';
        this.finish();
    }
  }

  private finish(): void {
    const { reply } = this;
    this.reply = undefined;
    if (!reply) return;
    reply.isDone = true;
    reply.notify();
  }
}
