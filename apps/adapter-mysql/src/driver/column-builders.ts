import { castValue } from '@trivium/algebra';
import {
  type DataType,
  Decimal,
  layoutOf,
  types,
  type Value,
  type Vector,
  type VectorData,
  vectorOf,
} from '@trivium/values';
import { days, microsOfDay, smallNumber, timeOfDay } from './cell-text';

/** One column of a batch, filled row by row from the text of its cells. */
export abstract class ColumnBuilder {
  private validity: Uint8Array | undefined;

  constructor(
    protected readonly type: DataType,
    private readonly capacity: number,
  ) {}

  abstract add(row: number, data: Buffer, start: number, end: number): void;

  protected abstract data(length: number): VectorData;

  addNull(row: number): void {
    this.validity ??= new Uint8Array((this.capacity + 7) >> 3).fill(0xff);
    this.validity[row >> 3] = (this.validity[row >> 3] ?? 0) & ~(1 << (row & 7));
  }

  finish(length: number): Vector {
    return { ...this.data(length), type: this.type, validity: this.validity?.subarray(0, (length + 7) >> 3) };
  }
}

const DIGIT_0 = 48;

class Booleans extends ColumnBuilder {
  private readonly values: Uint8Array;

  constructor(type: DataType, capacity: number) {
    super(type, capacity);
    this.values = new Uint8Array((capacity + 7) >> 3);
  }

  add(row: number, data: Buffer, start: number): void {
    if (data[start] !== DIGIT_0) this.values[row >> 3] = (this.values[row >> 3] ?? 0) | (1 << (row & 7));
  }

  protected data(length: number): VectorData {
    return { layout: 'bits', values: this.values.subarray(0, (length + 7) >> 3) };
  }
}

/** Integers up to INTEGER, and dates. */
class Int32s extends ColumnBuilder {
  private readonly values: Int32Array;

  constructor(type: DataType, capacity: number) {
    super(type, capacity);
    this.values = new Int32Array(capacity);
  }

  add(row: number, data: Buffer, start: number, end: number): void {
    const value = this.type.kind === 'date' ? days(data, start) : smallNumber(data, start, end, 0);
    // The cast says why it does not fit.
    this.values[row] =
      value === (value | 0) ? value : Number(castValue(data.toString('latin1', start, end), types.text, this.type));
  }

  protected data(length: number): VectorData {
    return { layout: 'int32', values: this.values.subarray(0, length) };
  }
}

class Doubles extends ColumnBuilder {
  private readonly values: Float64Array;

  constructor(type: DataType, capacity: number) {
    super(type, capacity);
    this.values = new Float64Array(capacity);
  }

  add(row: number, data: Buffer, start: number, end: number): void {
    this.values[row] = Number(data.toString('latin1', start, end));
  }

  protected data(length: number): VectorData {
    return { layout: 'float64', values: this.values.subarray(0, length) };
  }
}

const MICROS_PER_DAY = 86_400_000_000;
const TIME_AFTER_DATE = 'YYYY-MM-DD '.length;

/** BIGINT, decimals, times and timestamps. Those that a double holds exactly are written without a BigInt. */
class WideIntegers extends ColumnBuilder {
  private readonly values: BigInt64Array;
  private readonly halves: Int32Array;
  private readonly words: number;
  private readonly scale: number;
  private readonly limit: number;

  constructor(type: DataType, capacity: number) {
    super(type, capacity);
    this.words = layoutOf(type) === 'int128' ? 2 : 1;
    this.values = new BigInt64Array(capacity * this.words);
    this.halves = new Int32Array(this.values.buffer);
    this.scale = type.kind === 'decimal' ? (type.scale ?? 0) : 0;
    this.limit = Math.min(2 ** 53, type.kind === 'decimal' ? 10 ** (type.precision ?? Infinity) : Infinity);
  }

  add(row: number, data: Buffer, start: number, end: number): void {
    const value = this.asDouble(data, start, end);
    if (!(Math.abs(value) < this.limit)) return this.addLarge(row, data.toString('latin1', start, end));
    const at = 2 * row * this.words;
    this.halves[at] = value;
    this.halves[at + 1] = Math.floor(value / 2 ** 32);
    if (this.words === 2 && value < 0) this.halves.fill(-1, at + 2, at + 4);
  }

  protected data(length: number): VectorData {
    return { layout: this.words === 2 ? 'int128' : 'int64', values: this.values.subarray(0, length * this.words) };
  }

  private asDouble(data: Buffer, start: number, end: number): number {
    if (this.type.kind === 'time') return timeOfDay(data, start, end);
    if (this.type.kind !== 'timestamp') return smallNumber(data, start, end, this.scale);
    const midnight = days(data, start) * MICROS_PER_DAY;
    // Past this, the sum would be made of a number that is not exact.
    return Math.abs(midnight) < this.limit ? midnight + microsOfDay(data, start + TIME_AFTER_DATE, end) : NaN;
  }

  private addLarge(row: number, text: string): void {
    const { values } = vectorOf(this.type, [castValue(text, types.text, this.type)]);
    if (values instanceof BigInt64Array) this.values.set(values, row * this.words);
  }
}

/** Below this length a loop is quicker than a call into native code. */
const SHORT_CELL = 48;

class Strings extends ColumnBuilder {
  private readonly offsets: Int32Array;
  private values: Buffer;

  constructor(type: DataType, capacity: number) {
    super(type, capacity);
    this.offsets = new Int32Array(capacity + 1);
    this.values = Buffer.allocUnsafe(capacity * 16);
  }

  override addNull(row: number): void {
    super.addNull(row);
    this.offsets[row + 1] = this.offsets[row] ?? 0;
  }

  add(row: number, data: Buffer, start: number, end: number): void {
    let to = this.offsets[row] ?? 0;
    const size = to + end - start;
    if (size > this.values.length) this.grow(size, to);
    const { values } = this;
    if (end - start > SHORT_CELL) data.copy(values, to, start, end);
    else for (let from = start; from < end; from++) values[to++] = data[from] ?? 0;
    this.offsets[row + 1] = size;
  }

  protected data(length: number): VectorData {
    const offsets = this.offsets.subarray(0, length + 1);
    const layout = this.type.kind === 'binary' ? 'bytes' : 'utf8';
    return { layout, offsets, values: this.values.subarray(0, offsets[length]) };
  }

  private grow(size: number, used: number): void {
    const old = this.values;
    this.values = Buffer.allocUnsafe(Math.max(size, 2 * old.length));
    old.copy(this.values, 0, 0, used);
  }
}

/** Decimals of more than 38 digits travel as text, which must have the scale of their type. */
class LongDecimals extends ColumnBuilder {
  private readonly values: Value[] = [];

  override addNull(row: number): void {
    super.addNull(row);
    this.values.push(null);
  }

  add(_: number, data: Buffer, start: number, end: number): void {
    this.values.push(castValue(Decimal.parse(data.toString('latin1', start, end)), types.decimal(), this.type));
  }

  protected data(): VectorData {
    return vectorOf(this.type, this.values);
  }
}

export function columnBuilder(type: DataType, capacity: number): ColumnBuilder {
  switch (layoutOf(type)) {
    case 'bits':
      return new Booleans(type, capacity);
    case 'int32':
      return new Int32s(type, capacity);
    case 'int64':
    case 'int128':
      return new WideIntegers(type, capacity);
    case 'float64':
      return new Doubles(type, capacity);
    case 'utf8':
    case 'bytes':
      return type.kind === 'decimal' ? new LongDecimals(type, capacity) : new Strings(type, capacity);
  }
}
