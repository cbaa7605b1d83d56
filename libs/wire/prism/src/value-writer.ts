import { notSupported, required } from '@trivium/errors';
import {
  DateValue,
  Decimal,
  type Document,
  Double,
  floorDivide,
  type Interval,
  isDocument,
  isInt32,
  isList,
  TimestampValue,
  TimeValue,
  type Value,
  withoutBson,
} from '@trivium/values';
import { type CaseHeader, type Dialect, grpcCodes, type ValueCase } from './dialect';
import { tags } from './tags';
import { Writer } from './writer';

function twosComplement(value: bigint): Buffer {
  const length = ((value < 0n ? ~value : value).toString(2).length >> 3) + 1;
  const digits = BigInt.asUintN(length * 8, value).toString(16);
  return Buffer.from(digits.padStart(length * 2, '0'), 'hex');
}

/** A writer that knows ProtoValue. */
export class ValueWriter extends Writer {
  constructor(
    readonly dialect: Dialect,
    capacity?: number,
  ) {
    super(capacity);
  }

  headerOf(valueCase: ValueCase): CaseHeader {
    return required(this.dialect.headers.get(valueCase));
  }

  /** Opens one case, inside a ProtoValue. */
  beginCase({ tag, type }: CaseHeader): number {
    if (type !== undefined) this.integer(tags.grpc.valueType, type);
    return this.begin(tag);
  }

  /** A value that describes itself, as the field `tag`. */
  value(tag: number, value: Value): void {
    const start = this.begin(tag);
    this.end(this.contents(value));
    this.end(start);
  }

  /** The entries of a document, each as the field `tag`. */
  entries(tag: number, document: Document, keysAreText = this.dialect.name === 'v2'): void {
    for (const [key, value] of document) {
      const start = this.begin(tag);
      if (keysAreText) this.string(tags.entry.key, key);
      else this.value(tags.entry.key, key);
      this.value(tags.entry.value, value);
      this.end(start);
    }
  }

  /** Opens the value's case and fills it. */
  private contents(original: Value): number {
    const value = typeof original === 'object' ? withoutBson(original) : original;
    if (value === null) return this.open('null');
    if (typeof value === 'boolean') return this.integerCase('boolean', Number(value));
    if (typeof value === 'number') return isInt32(value) ? this.integerCase('integer', value) : this.doubleCase(value);
    if (typeof value === 'bigint') return this.integerCase('long', value);
    if (typeof value === 'string') return this.bytesCase('string', value);
    if (value instanceof Double) return this.doubleCase(value.value);
    if (value instanceof Decimal) return this.decimalCase(value);
    if (value instanceof Uint8Array) return this.bytesCase('binary', value);
    if (value instanceof DateValue) return this.integerCase('date', value.days);
    if (value instanceof TimeValue) return this.timeCase(value);
    if (value instanceof TimestampValue) return this.integerCase('timestamp', value.millis);
    if (isList(value)) return this.listCase(value);
    return isDocument(value) ? this.documentCase(value) : this.intervalCase(value);
  }

  private open(valueCase: ValueCase): number {
    return this.beginCase(this.headerOf(valueCase));
  }

  private integerCase(valueCase: ValueCase, value: number | bigint): number {
    const start = this.open(valueCase);
    if (typeof value === 'number') this.integer(tags.sole.varint, value);
    else this.bigint(tags.sole.varint, value);
    return start;
  }

  private doubleCase(value: number): number {
    const start = this.open('double');
    this.double(tags.sole.double, value);
    return start;
  }

  private bytesCase(valueCase: ValueCase, value: string | Uint8Array): number {
    const start = this.open(valueCase);
    if (typeof value === 'string') this.string(tags.sole.bytes, value);
    else this.bytes(tags.sole.bytes, value);
    return start;
  }

  private decimalCase(value: Decimal): number {
    // ProtoBigDecimal has no NaN and no infinity.
    if (value.nonFinite) return this.doubleCase(Number(value.nonFinite));
    const start = this.open('decimal');
    this.decimalFields(value.scale < 0 ? value.withScale(0) : value);
    return start;
  }

  private decimalFields(value: Decimal): void {
    this.integer(tags.decimal.scale, value.scale);
    if (this.dialect.name === 'grpc') this.integer(tags.decimal.precision, value.precision);
    const small = Number(value.unscaled);
    if (Number.isSafeInteger(small)) this.twosComplement(tags.decimal.unscaled, small | 0, Math.floor(small / 2 ** 32));
    else this.bytes(tags.decimal.unscaled, twosComplement(value.unscaled));
  }

  private timeCase({ micros }: TimeValue): number {
    const start = this.integerCase('time', micros / 1000n);
    if (this.dialect.name === 'grpc') this.integer(tags.grpc.timeUnit, grpcCodes.milliseconds);
    return start;
  }

  private listCase(items: readonly Value[]): number {
    const start = this.open('list');
    for (const item of items) this.value(tags.sole.bytes, item);
    return start;
  }

  private documentCase(document: Document): number {
    const start = this.open('document');
    this.entries(tags.sole.bytes, document);
    return start;
  }

  private intervalCase({ months, micros }: Interval): number {
    const millis = floorDivide(micros, 1000n);
    if (this.dialect.name === 'grpc') return this.grpcIntervalCase(months, millis);
    const start = this.open('interval');
    this.bigint(tags.interval.millis, millis);
    this.integer(tags.interval.months, months);
    return start;
  }

  /** It holds one number, and the value's type gives the unit. */
  private grpcIntervalCase(months: number, millis: bigint): number {
    if (months !== 0 && millis !== 0n) throw notSupported('An interval of both months and days over gRPC');
    const header = this.headerOf('interval');
    const start = this.beginCase(months === 0 ? header : { ...header, type: grpcCodes.intervalMonth });
    const amount = this.begin(tags.sole.bytes);
    this.decimalFields(new Decimal(BigInt(months) + millis, 0));
    this.end(amount);
    return start;
  }
}
