import { PgError, protocolViolation, sqlStates } from '../errors';

export interface Message {
  /** One letter, or empty for the first message of a connection. */
  readonly type: string;
  readonly body: Buffer;
}

/** Cuts a stream of bytes into messages. Chunks are joined only once a whole message is there. */
export class Framing {
  size = 0;
  private chunks: Buffer[] = [];

  push(chunk: Buffer): void {
    this.chunks.push(chunk);
    this.size += chunk.length;
  }

  /** The type of the next message, if its first byte has come. */
  get nextType(): string | undefined {
    const byte = this.chunks[0]?.[0];
    return byte === undefined ? undefined : String.fromCharCode(byte);
  }

  /** The next message, if all of it has come. One past the limit fails as soon as its length is known. */
  next(limit: number, typeBytes: 0 | 1 = 1): Message | undefined {
    if (this.size < typeBytes + 4) return undefined;
    const length = this.front(typeBytes + 4).readInt32BE(typeBytes);
    if (length < 4) throw protocolViolation(`A message cannot have the length ${length}.`);
    if (length > limit)
      throw new PgError(sqlStates.programLimitExceeded, `A message of ${length} bytes is over the limit of ${limit}.`);
    const end = typeBytes + length;
    if (this.size < end) return undefined;
    const front = this.front(end);
    const message = { type: typeBytes ? (this.nextType ?? '') : '', body: front.subarray(typeBytes + 4, end) };
    if (front.length === end) this.chunks.shift();
    else this.chunks[0] = front.subarray(end);
    this.size -= end;
    return message;
  }

  private front(bytes: number): Buffer {
    const [first] = this.chunks;
    if (first && first.length >= bytes) return first;
    const joined = Buffer.concat(this.chunks, this.size);
    this.chunks = [joined];
    return joined;
  }
}

/** Every message in a buffer that holds only whole ones. */
export function* messagesIn(bytes: Buffer): Generator<Message> {
  const framing = new Framing();
  framing.push(bytes);
  for (let message = framing.next(Infinity); message; message = framing.next(Infinity)) yield message;
}
