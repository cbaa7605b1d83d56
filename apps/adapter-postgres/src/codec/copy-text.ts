import { type Batch, DateValue, isNullAt, type Row, type Value, valueAt, type Vector } from '@trivium/values';
import { carry } from '@trivium/sqlgen';
import { textOf } from './encode';

const CHUNK_BYTES = 1 << 16;
const [TAB, NEWLINE, ZERO, BACKSLASH] = [9, 10, 48, 92];

/** For each byte, the letter that stands for it after a backslash, or 0 if it stands for itself. */
const ESCAPES = Uint8Array.from({ length: 256 }, (_, byte) =>
  '\\tnr'.charCodeAt('\\\t\n\r'.indexOf(String.fromCharCode(byte))),
);

/** Gathers COPY's text format as bytes. */
class CopyBuffer {
  private bytes = Buffer.allocUnsafe(2 * CHUNK_BYTES);
  private readonly dates = new Map<number, string>();
  size = 0;

  take(): Buffer {
    const chunk = this.bytes.subarray(0, this.size);
    [this.bytes, this.size] = [Buffer.allocUnsafe(2 * CHUNK_BYTES), 0];
    return chunk;
  }

  /** Ends a cell. Each cell reserves room for this too. */
  separate(isLast: boolean): void {
    this.bytes[this.size++] = isLast ? NEWLINE : TAB;
  }

  /** For text that needs no escapes. */
  ascii(text: string): void {
    this.reserve(text.length);
    for (let index = 0; index < text.length; index++) this.bytes[this.size++] = text.charCodeAt(index);
  }

  /** Digit by digit, as making a string of a number costs more than the server takes to read it. */
  integer(value: number | bigint): void {
    let rest = Number(value);
    if (!(rest >= 0 && rest < 1e9)) return this.ascii(String(value));
    let digits = 1;
    for (let bound = 10; bound <= rest; bound *= 10) digits++;
    this.reserve(digits);
    for (let at = this.size + digits - 1; at >= this.size; at--, rest = (rest / 10) | 0)
      this.bytes[at] = ZERO + (rest % 10);
    this.size += digits;
  }

  date(days: number): void {
    let text = this.dates.get(days);
    if (text === undefined) this.dates.set(days, (text = textOf(new DateValue(days))));
    this.ascii(text);
  }

  /** A zero byte is left for the server to refuse. */
  utf8(source: Uint8Array, start: number, end: number): void {
    this.reserve(2 * (end - start));
    for (let index = start; index < end; index++) {
      const byte = source[index] ?? 0;
      const escape = ESCAPES[byte] ?? 0;
      if (escape > 0) this.bytes[this.size++] = BACKSLASH;
      this.bytes[this.size++] = escape || byte;
    }
  }

  value(value: Value): void {
    if (value === null) return this.ascii('\\N');
    const text = textOf(value);
    if (!/[\\\t\n\r]/.test(text)) {
      this.reserve(3 * text.length);
      this.size += this.bytes.write(text, this.size);
      return;
    }
    const encoded = Buffer.from(text);
    this.utf8(encoded, 0, encoded.length);
  }

  private reserve(length: number): void {
    if (this.size + length < this.bytes.length) return;
    this.bytes = Buffer.concat([this.bytes.subarray(0, this.size)], 2 * (this.size + length));
  }
}

/** Writes the cell of a row that is not NULL. The usual types go from buffer to buffer, without an object between. */
function cellWriter(vector: Vector, out: CopyBuffer): (row: number) => void {
  const { type } = vector;
  if (vector.layout === 'utf8')
    return (row) => out.utf8(vector.values, vector.offsets[row] ?? 0, vector.offsets[row + 1] ?? 0);
  if (vector.layout === 'int32' && type.kind === 'date') return (row) => out.date(vector.values[row] ?? 0);
  if (vector.layout === 'int32' || (vector.layout === 'int64' && type.kind === 'bigint')) {
    return (row) => out.integer(vector.values[row] ?? 0);
  }
  if (vector.layout === 'int64' && type.kind === 'decimal') {
    const exponent = `e-${type.scale ?? 0}`;
    return (row) => (out.integer(vector.values[row] ?? 0), out.ascii(exponent));
  }
  // A timestamptz column would otherwise read it in the session's zone. A timestamp column passes over the offset.
  if (type.kind === 'timestamp')
    return (row) => out.ascii(textOf(valueAt(vector, row) ?? '').replace(/(?<=\d)( BC)?$/, '+00$1'));
  if (vector.layout === 'bytes') return (row) => out.value(carry(valueAt(vector, row), type));
  return (row) => out.ascii(textOf(valueAt(vector, row) ?? ''));
}

export function* copyTextOfBatches(batches: readonly Batch[]): Generator<Buffer> {
  const out = new CopyBuffer();
  for (const { length, vectors } of batches) {
    const columns = vectors.map((vector, index) => ({
      vector,
      write: cellWriter(vector, out),
      isLast: index === vectors.length - 1,
    }));
    for (let row = 0; row < length; row++) {
      for (const { vector, write, isLast } of columns) {
        if (isNullAt(vector, row)) out.value(null);
        else write(row);
        out.separate(isLast);
      }
      if (out.size >= CHUNK_BYTES) yield out.take();
    }
  }
  yield out.take();
}

export function* copyTextOfRows(rows: Iterable<Row>): Generator<Buffer> {
  const out = new CopyBuffer();
  for (const row of rows) {
    row.forEach((value, index) => (out.value(value), out.separate(index === row.length - 1)));
    if (out.size >= CHUNK_BYTES) yield out.take();
  }
  yield out.take();
}
