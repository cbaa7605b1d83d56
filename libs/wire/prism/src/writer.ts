const TWO_32 = 2 ** 32;

/** The most that a tag and a number can take. */
const FIELD_BYTES = 16;

const varintSize = (value: number): number => Math.ceil((32 - Math.clz32(value | 1)) / 7);

/** Writes protobuf forwards into one buffer, with no object for each message. */
export class Writer {
  /** Setting it back discards what was written since. */
  position = 0;
  private buffer: Buffer;

  constructor(capacity = 256) {
    this.buffer = Buffer.allocUnsafe(capacity);
  }

  finish(): Buffer {
    return this.buffer.subarray(0, this.position);
  }

  /** Opens a nested message. Give the result to `end`. */
  begin(tag: number): number {
    this.reserve(FIELD_BYTES);
    this.varint(tag);
    return ++this.position;
  }

  /** Nearly every message is short, so one byte was left for its length and a longer one is moved. */
  end(start: number): void {
    const length = this.position - start;
    if (length < 0x80) {
      this.buffer[start - 1] = length;
      return;
    }
    const extra = varintSize(length) - 1;
    this.reserve(extra);
    this.buffer.copyWithin(start + extra, start, this.position);
    this.position = start - 1;
    this.varint(length);
    this.position += length;
  }

  /** A safe integer. */
  integer(tag: number, value: number): void {
    this.words(tag, value, value === value >>> 0 ? 0 : Math.floor(value / TWO_32));
  }

  bigint(tag: number, value: bigint): void {
    this.words(tag, Number(BigInt.asUintN(32, value)), Number(BigInt.asUintN(32, value >> 32n)));
  }

  /** A 64-bit integer, as its two halves. */
  words(tag: number, lowWord: number, highWord: number): void {
    this.reserve(FIELD_BYTES);
    this.varint(tag);
    let low = lowWord >>> 0;
    for (let high = highWord >>> 0; high !== 0; high >>>= 7) {
      this.buffer[this.position++] = low | 0x80;
      low = ((low >>> 7) | (high << 25)) >>> 0;
    }
    this.varint(low);
  }

  /** The shortest big-endian two's complement bytes of a 64-bit integer. */
  twosComplement(tag: number, low: number, high: number): void {
    const start = this.begin(tag);
    const sign = high >> 31;
    const bits = high === sign ? 32 - Math.clz32(low ^ sign) : 64 - Math.clz32(high ^ sign);
    for (let shift = bits & ~7; shift >= 0; shift -= 8) {
      this.buffer[this.position++] = shift >= 32 ? high >> (shift - 32) : low >> shift;
    }
    this.end(start);
  }

  double(tag: number, value: number): void {
    this.reserve(FIELD_BYTES);
    this.varint(tag);
    this.position = this.buffer.writeDoubleLE(value, this.position);
  }

  float(tag: number, value: number): void {
    this.reserve(FIELD_BYTES);
    this.varint(tag);
    this.position = this.buffer.writeFloatLE(value, this.position);
  }

  string(tag: number, text: string): void {
    const length = Buffer.byteLength(text);
    this.announce(tag, length);
    this.position += this.buffer.write(text, this.position);
  }

  bytes(tag: number, source: Uint8Array, start = 0, end = source.length): void {
    this.announce(tag, end - start);
    this.raw(source, start, end);
  }

  /** Fields that are already encoded. */
  raw(source: Uint8Array, start = 0, end = source.length): void {
    this.reserve(end - start);
    const { buffer, position } = this;
    // A native copy only pays for itself beyond a few dozen bytes.
    if (end - start > 48) buffer.set(source.subarray(start, end), position);
    else for (let from = start, to = position; from < end;) buffer[to++] = source[from++] ?? 0;
    this.position += end - start;
  }

  private announce(tag: number, length: number): void {
    this.reserve(FIELD_BYTES + length);
    this.varint(tag);
    this.varint(length);
  }

  private varint(value: number): void {
    const { buffer } = this;
    let rest = value;
    let at = this.position;
    for (; rest > 0x7f; rest >>>= 7) buffer[at++] = rest | 0x80;
    buffer[at] = rest;
    this.position = at + 1;
  }

  private reserve(bytes: number): void {
    if (this.position + bytes <= this.buffer.length) return;
    const larger = Buffer.allocUnsafe(Math.max(this.position + bytes + FIELD_BYTES, this.buffer.length * 2));
    this.buffer.copy(larger, 0, 0, this.position);
    this.buffer = larger;
  }
}
