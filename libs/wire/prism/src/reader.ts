import { TriviumError } from '@trivium/errors';

export const malformed = (cause?: unknown): TriviumError =>
  new TriviumError('PROTOCOL_ERROR', 'The message is not valid protobuf.', { cause });

/** Reads protobuf in place. A nested message is the range from `position` to an `end` that the caller holds. */
export class Reader {
  position = 0;

  constructor(readonly buffer: Buffer) {}

  /** Moves into the next field with this tag. Without one, it moves to the end and gives false. */
  seek(tag: number, end: number): boolean {
    while (this.position < end) {
      const found = this.uint32();
      if (found === tag) return true;
      this.skip(found, end);
    }
    if (this.position > end) throw malformed();
    return false;
  }

  /** As `seek`, but from `start`: fields may come in any order. */
  find(tag: number, start: number, end: number): boolean {
    this.position = start;
    return this.seek(tag, end);
  }

  /** Reads a length, and gives the end of what it measures. */
  enter(end: number): number {
    const length = this.uint32();
    if (length > end - this.position) throw malformed();
    return this.position + length;
  }

  skip(tag: number, end: number): void {
    const wireType = tag & 7;
    if (wireType === 0) this.uint32();
    else if (wireType === 2) this.position = this.enter(end);
    else if (wireType === 1 || wireType === 5) this.advance(wireType === 1 ? 8 : 4);
    else throw malformed();
  }

  uint32(): number {
    const first = this.buffer[this.position];
    if (first === undefined || first > 0x7f) return this.int32() >>> 0;
    this.position++;
    return first;
  }

  int32(): number {
    let value = 0;
    for (let shift = 0; shift < 70; shift += 7) {
      const byte = this.buffer[this.position++];
      if (byte === undefined) break;
      if (shift < 32) value |= (byte & 0x7f) << shift;
      if (byte < 0x80) return value;
    }
    throw malformed();
  }

  int64(): bigint {
    // Seven groups fit a number, which is much cheaper to build up than a bigint.
    let low = 0;
    for (let factor = 1; factor < 2 ** 49; factor *= 0x80) {
      const byte = this.buffer[this.position++];
      if (byte === undefined) throw malformed();
      low += (byte & 0x7f) * factor;
      if (byte < 0x80) return BigInt(low);
    }
    return BigInt.asIntN(64, (BigInt(this.int32()) << 49n) | BigInt(low));
  }

  double(): number {
    return this.buffer.readDoubleLE(this.advance(8));
  }

  float(): number {
    return this.buffer.readFloatLE(this.advance(4));
  }

  /** A view, not a copy. */
  bytes(end: number): Buffer {
    const stop = this.enter(end);
    return this.buffer.subarray(this.advance(stop - this.position), stop);
  }

  string(end: number): string {
    const stop = this.enter(end);
    return this.buffer.toString('utf8', this.advance(stop - this.position), stop);
  }

  /** Gives the position before the move. */
  private advance(bytes: number): number {
    const start = this.position;
    this.position += bytes;
    if (this.position > this.buffer.length) throw malformed();
    return start;
  }
}
