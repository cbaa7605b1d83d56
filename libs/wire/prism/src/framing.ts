import { TriviumError } from '@trivium/errors';

const greeting = (name: string): Buffer => Buffer.from(`${String.fromCharCode(name.length + 1)}${name}\n`);

/** The server sends it first, and the client echoes it. */
export const greetings = { tcp: greeting('plain-v1@polypheny.com'), unix: greeting('unix-v1@polypheny.com') };

const LENGTH_BYTES = 8;

/** One buffer, because several clients read a message with a single call. */
export function framed(...parts: readonly Uint8Array[]): Buffer {
  const length = parts.reduce((sum, part) => sum + part.length, 0);
  const message = Buffer.allocUnsafe(LENGTH_BYTES + length);
  message.writeUInt32LE(length, 0);
  message.writeUInt32LE(0, 4);
  parts.reduce((offset, part) => (message.set(part, offset), offset + part.length), LENGTH_BYTES);
  return message;
}

/** Cuts a stream into messages. It holds only bytes that have arrived, whatever length they announce. */
export class MessageBuffer {
  private chunks: Buffer[] = [];
  private buffered = 0;
  private announced: number | undefined;

  get size(): number {
    return this.buffered;
  }

  push(chunk: Buffer): void {
    this.chunks.push(chunk);
    this.buffered += chunk.length;
  }

  /** The next bytes, once they have all arrived. */
  take(length: number): Buffer | undefined {
    const [first] = this.chunks;
    if (first === undefined || this.buffered < length) return undefined;
    this.buffered -= length;
    if (first.length > length) {
      this.chunks[0] = first.subarray(length);
      return first.subarray(0, length);
    }
    const all = this.chunks.length === 1 ? first : Buffer.concat(this.chunks);
    this.chunks = all.length > length ? [all.subarray(length)] : [];
    return all.subarray(0, length);
  }

  /** The next message, once it has all arrived. After an error the stream cannot be read on. */
  next(maxBytes: number): Buffer | undefined {
    this.announced ??= this.nextLength(maxBytes);
    const message = this.announced === undefined ? undefined : this.take(this.announced);
    if (message) this.announced = undefined;
    return message;
  }

  private nextLength(maxBytes: number): number | undefined {
    const prefix = this.take(LENGTH_BYTES);
    if (!prefix) return undefined;
    const length = prefix.readUInt32LE(0) + prefix.readUInt32LE(4) * 2 ** 32;
    if (length === 0) throw new TriviumError('PROTOCOL_ERROR', 'A message cannot be empty.');
    if (length <= maxBytes) return length;
    throw new TriviumError(
      'LIMIT_EXCEEDED',
      `A message of ${length} bytes is over the limit messageBytes (${maxBytes}).`,
    );
  }
}
