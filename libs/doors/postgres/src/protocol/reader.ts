import { isUtf8 } from 'node:buffer';
import { PgError, protocolViolation, sqlStates } from '../errors';

export function decodeText(bytes: Buffer): string {
  if (!isUtf8(bytes) || bytes.includes(0))
    throw new PgError(sqlStates.characterNotInRepertoire, 'The text is not valid UTF-8, or holds a zero byte.');
  return bytes.toString();
}

/** Reads the fields of a message or of a binary value, and fails at its end. */
export class Reader {
  position = 0;

  constructor(private readonly data: Buffer) {}

  get remaining(): number {
    return this.data.length - this.position;
  }

  byte(): number {
    return this.data.readUInt8(this.skip(1));
  }

  int16(): number {
    return this.data.readInt16BE(this.skip(2));
  }

  uint16(): number {
    return this.data.readUInt16BE(this.skip(2));
  }

  int32(): number {
    return this.data.readInt32BE(this.skip(4));
  }

  uint32(): number {
    return this.data.readUInt32BE(this.skip(4));
  }

  int64(): bigint {
    return this.data.readBigInt64BE(this.skip(8));
  }

  bytes(length = this.remaining): Buffer {
    return this.data.subarray(this.skip(length), this.position);
  }

  /** A value after its length, which is -1 for NULL. */
  cell(): Buffer | null {
    const length = this.int32();
    return length === -1 ? null : this.bytes(length);
  }

  /** Text that ends in a zero byte. */
  string(): string {
    const end = this.data.indexOf(0, this.position);
    if (end < 0) throw protocolViolation('A string in the message has no end.');
    const text = end === this.position ? '' : decodeText(this.data.subarray(this.position, end));
    this.position = end + 1;
    return text;
  }

  /** Items after their 16-bit count. */
  list<T>(readItem: () => T): T[] {
    const items: T[] = [];
    for (let count = this.uint16(); count > 0; count--) items.push(readItem());
    return items;
  }

  finish(): void {
    if (this.remaining > 0) throw protocolViolation('The message is longer than its fields.');
  }

  private skip(length: number): number {
    if (length < 0 || length > this.remaining) throw protocolViolation('The message is shorter than its fields.');
    this.position += length;
    return this.position - length;
  }
}
