import { notSupported, TriviumError } from '@trivium/errors';
import {
  DateValue,
  Decimal,
  INFINITE_DAYS,
  INFINITE_MICROS,
  Interval,
  TimestampValue,
  TimeValue,
  type Value,
} from '@trivium/values';
import { type Dialect, grpcCodes, type ValueCase } from './dialect';
import { malformed, Reader } from './reader';
import { tags } from './tags';

export interface ValueRules {
  readonly dialect: Dialect;
  readonly nestingDepth: number;
  /** The gateway keeps a whole double apart from an integer; a client wants a plain number. */
  readonly double: (value: number) => Value;
}

/** PostgreSQL's bounds. They keep the cost of one number small. */
const MAX_DECIMAL_SCALE = 16_383;
const MAX_DECIMAL_BYTES = 65_536;

const MILLIS_PER_DAY = 86_400_000;
const INFINITE_MILLIS = INFINITE_MICROS / 1000n;

/** A result's dates repeat, and collecting an object for each would take longer than reading them. */
const KNOWN_DAYS = 4096;
const knownDates = new Array<DateValue | undefined>(KNOWN_DAYS);

function dateOf(days: number): DateValue {
  const slot = days & (KNOWN_DAYS - 1);
  const known = knownDates[slot];
  return known?.days === days ? known : (knownDates[slot] = new DateValue(days));
}

const outOfRange = (what: string): TriviumError => new TriviumError('INVALID_VALUE', `The ${what} is out of range.`);

/** A reader that knows ProtoValue. */
export class ValueReader extends Reader {
  constructor(
    buffer: Buffer,
    private readonly rules: ValueRules,
  ) {
    super(buffer);
  }

  /** Every field `tag`, as a value. */
  values(tag: number, end: number, depth = 0): Value[] {
    const values: Value[] = [];
    while (this.seek(tag, end)) values.push(this.value(this.enter(end), depth));
    return values;
  }

  /** A Row. An array that grew by itself would take twice the memory, and a result keeps millions. */
  row(end: number, width: number): Value[] {
    const cells = new Array<Value>(width);
    for (let column = 0; column < width; column++) {
      if (!this.seek(tags.row.value, end)) throw malformed();
      cells[column] = this.value(this.enter(end), 0);
    }
    this.position = end;
    return cells;
  }

  /** Every field `tag`, as an entry of a document. */
  entries(tag: number, end: number, keysAreText = this.rules.dialect.name === 'v2', depth = 0): Map<string, Value> {
    const entries = new Map<string, Value>();
    while (this.seek(tag, end)) {
      const stop = this.enter(end);
      const start = this.position;
      const hasKey = this.seek(tags.entry.key, stop);
      const key = !hasKey ? '' : keysAreText ? this.string(stop) : this.value(this.enter(stop), depth);
      if (typeof key !== 'string') throw new TriviumError('INVALID_VALUE', 'The keys of a document must be text.');
      entries.set(key, this.find(tags.entry.value, start, stop) ? this.value(this.enter(stop), depth) : []);
      this.position = stop;
    }
    return entries;
  }

  protected value(end: number, depth: number): Value {
    const start = this.position;
    while (this.position < end) {
      const tag = this.uint32();
      const valueCase = this.rules.dialect.cases[tag];
      if (valueCase !== undefined) {
        const stop = this.enter(end);
        const value = valueCase === 'interval' ? this.interval(stop, start, end) : this.payload(valueCase, stop, depth);
        this.position = end;
        return value;
      }
      if (tag !== tags.grpc.valueType) throw notSupported(`The case ${tag >>> 3} of ProtoValue`);
      this.skip(tag, end);
    }
    // The Python client sends an empty list as a value without a case.
    return [];
  }

  private payload(valueCase: Exclude<ValueCase, 'interval'>, end: number, depth: number): Value {
    switch (valueCase) {
      case 'integer':
        return this.seek(tags.sole.varint, end) ? this.int32() : 0;
      case 'string':
        return this.seek(tags.sole.bytes, end) ? this.string(end) : '';
      case 'long':
        return this.long(end);
      case 'decimal':
        return this.decimal(end);
      case 'double':
        return this.rules.double(this.seek(tags.sole.double, end) ? this.double() : 0);
      case 'null':
        return null;
      case 'date':
        return this.date(end);
      case 'timestamp':
        return this.timestamp(end);
      case 'boolean':
        return this.seek(tags.sole.varint, end) && this.int32() !== 0;
      case 'float':
        return this.rules.double(this.seek(tags.sole.float, end) ? this.float() : 0);
      case 'time':
        return this.time(end);
      case 'binary':
      case 'file':
        return this.seek(tags.sole.bytes, end) ? this.bytes(end) : Buffer.alloc(0);
      case 'list':
        return this.values(tags.sole.bytes, end, this.deeper(depth));
      case 'document':
        return this.entries(tags.sole.bytes, end, undefined, this.deeper(depth));
    }
  }

  private deeper(depth: number): number {
    const { nestingDepth } = this.rules;
    if (depth < nestingDepth) return depth + 1;
    throw new TriviumError('LIMIT_EXCEEDED', `A value is nested deeper than the limit nestingDepth (${nestingDepth}).`);
  }

  private long(end: number): bigint {
    return this.seek(tags.sole.varint, end) ? this.int64() : 0n;
  }

  private date(end: number): DateValue {
    if (!this.seek(tags.sole.varint, end)) return new DateValue(0);
    // Up to four bytes hold every ordinary date, and need no bigint.
    const days = end - this.position <= 4 ? this.int32() : Number(this.int64());
    if (Math.abs(days) > INFINITE_DAYS) throw outOfRange('date');
    return dateOf(days);
  }

  private time(end: number): TimeValue {
    const start = this.position;
    const millis = Number(this.long(end));
    const unit = this.find(tags.grpc.timeUnit, start, end) ? this.int32() : 0;
    if (unit !== 0 && unit !== grpcCodes.milliseconds) throw notSupported('A time in another unit than milliseconds');
    if (millis < 0 || millis > MILLIS_PER_DAY) throw outOfRange('time');
    return new TimeValue(BigInt(millis) * 1000n);
  }

  private timestamp(end: number): TimestampValue {
    const millis = this.long(end);
    if (-INFINITE_MILLIS < millis && millis < INFINITE_MILLIS) return new TimestampValue(millis * 1000n);
    return new TimestampValue(millis < 0n ? -INFINITE_MICROS : INFINITE_MICROS);
  }

  private decimal(end: number): Decimal {
    let scale = 0;
    let unscaled = 0n;
    while (this.position < end) {
      const tag = this.uint32();
      if (tag === tags.decimal.scale) scale = this.int32();
      else if (tag === tags.decimal.unscaled) unscaled = this.twosComplement(this.enter(end));
      else this.skip(tag, end);
    }
    if (Math.abs(scale) > MAX_DECIMAL_SCALE) throw outOfRange('scale of the decimal');
    const decimal = new Decimal(unscaled, scale);
    return scale < 0 ? decimal.withScale(0) : decimal;
  }

  private twosComplement(end: number): bigint {
    const start = this.position;
    const length = end - start;
    this.position = end;
    if (length <= 6) return length === 0 ? 0n : BigInt(this.buffer.readIntBE(start, length));
    if (length > MAX_DECIMAL_BYTES) throw outOfRange('decimal');
    return BigInt.asIntN(length * 8, BigInt(`0x${this.buffer.toString('hex', start, end)}`));
  }

  /** In the gRPC form its unit is the type of the enclosing value, which spans `valueStart` to `valueEnd`. */
  private interval(end: number, valueStart: number, valueEnd: number): Interval {
    const start = this.position;
    if (this.rules.dialect.name !== 'grpc') {
      const millis = this.long(end);
      return intervalOf(this.find(tags.interval.months, start, end) ? this.int64() : 0n, millis);
    }
    const amount = this.seek(tags.sole.bytes, end) ? this.decimal(this.enter(end)).withScale(0).unscaled : 0n;
    const type = this.find(tags.grpc.valueType, valueStart, valueEnd) ? this.int32() : 0;
    const countsMonths = type >= grpcCodes.intervalMonth && type <= grpcCodes.intervalYear;
    return countsMonths ? intervalOf(amount, 0n) : intervalOf(0n, amount);
  }
}

function intervalOf(months: bigint, millis: bigint): Interval {
  const micros = millis * 1000n;
  if (BigInt.asIntN(32, months) !== months || BigInt.asIntN(64, micros) !== micros) throw outOfRange('interval');
  return new Interval(Number(months), micros);
}
