const FIRST_BYTES = 2 ** 13;
const ZERO = 0x30;

/** A loop copies a short value faster than a call into the runtime does. */
const SHORT_BYTES = 48;

/** Messages on their way to a socket. */
export class Writer {
  buffer = Buffer.allocUnsafe(FIRST_BYTES);
  position = 0;
  /** What lies before this has been taken. */
  private start = 0;

  get size(): number {
    return this.position - this.start;
  }

  /** Gives what was written since the last call. Later writes leave it untouched. */
  take(): Buffer {
    const written = this.buffer.subarray(this.start, this.position);
    this.start = this.position;
    if (this.buffer.length - this.position < FIRST_BYTES / 4 || this.buffer.length > FIRST_BYTES) {
      // A result that is streaming gets room for its next part at once. An idle connection keeps little.
      this.buffer = Buffer.allocUnsafe(Math.max(FIRST_BYTES, Math.min(written.length + FIRST_BYTES / 4, 2 ** 20)));
      this.start = 0;
      this.position = 0;
    }
    return written;
  }

  /** Starts a message, and gives what `end` needs. */
  begin(type: string): number {
    this.byte(type.charCodeAt(0));
    return this.beginCell();
  }

  end(mark: number): void {
    this.buffer.writeInt32BE(this.position - mark, mark);
  }

  /** Starts a value whose length, unlike a message's, does not count itself. */
  beginCell(): number {
    return this.reserve(4);
  }

  endCell(mark: number): void {
    this.buffer.writeInt32BE(this.position - mark - 4, mark);
  }

  message(type: string, writeFields?: () => void): void {
    const mark = this.begin(type);
    writeFields?.();
    this.end(mark);
  }

  byte(value: number): void {
    const at = this.reserve(1);
    this.buffer[at] = value;
  }

  int16(value: number): void {
    const at = this.reserve(2);
    this.buffer[at] = value >> 8;
    this.buffer[at + 1] = value;
  }

  int32(value: number): void {
    const at = this.reserve(4);
    this.buffer.writeInt32BE(value | 0, at);
  }

  int64(value: bigint): void {
    const at = this.reserve(8);
    this.buffer.writeBigInt64BE(value, at);
  }

  float32(value: number): void {
    const at = this.reserve(4);
    this.buffer.writeFloatBE(value, at);
  }

  float64(value: number): void {
    const at = this.reserve(8);
    this.buffer.writeDoubleBE(value, at);
  }

  bytes(source: Uint8Array, start = 0, end = source.length): void {
    const at = this.reserve(end - start);
    const { buffer } = this;
    if (end - start > SHORT_BYTES) return buffer.set(source.subarray(start, end), at);
    for (let index = start; index < end; index++) buffer[at + index - start] = source[index] ?? 0;
  }

  text(text: string): void {
    const at = this.reserve(text.length > SHORT_BYTES ? Buffer.byteLength(text) : 3 * text.length);
    this.position = at + this.buffer.write(text, at);
  }

  /** Text and a zero byte. A zero inside would end the field early, so it is spelt out. */
  string(text: string): void {
    this.text(text.replaceAll('\0', '\\0'));
    this.byte(0);
  }

  /** The digits of a whole number that is not negative, padded with zeros to `width`. */
  digits(value: number, width = 1): void {
    let length = width;
    for (let bound = 10 ** width; value >= bound; bound *= 10) length++;
    const at = this.reserve(length);
    const { buffer } = this;
    let rest = value;
    for (let index = at + length - 1; index >= at; index--) {
      const tens = Math.floor(rest / 10);
      buffer[index] = ZERO + (rest - tens * 10);
      rest = tens;
    }
  }

  private reserve(length: number): number {
    const at = this.position;
    this.position += length;
    if (this.position > this.buffer.length) {
      const larger = Buffer.allocUnsafe(Math.max(this.position, 2 * this.buffer.length));
      this.buffer.copy(larger, this.start, this.start, at);
      this.buffer = larger;
    }
    return at;
  }
}
