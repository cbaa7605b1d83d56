import { TriviumError } from '@trivium/errors';
import {
  Binary,
  BSONRegExp,
  calculateObjectSize,
  Code,
  Decimal128,
  deserialize,
  MaxKey,
  MinKey,
  ObjectId,
  onDemand,
  serializeWithBufferAndIndex,
  setInternalBufferSize,
  Timestamp,
} from 'bson';
import { isBsonDate, isSimple, sizeOf, typeOf, write } from './bson-simple';
import { Decimal } from './decimal';
import { readDecimal } from './decimal128';
import { DateValue, Interval, TimestampValue, TimeValue } from './temporal';
import { type Document, isDocument, isList, untypedDouble, type Value } from './value';

/**
 * SQL values that BSON lacks travel as binaries of this user-defined subtype, holding `tag:text`.
 * A user's own binary of the same subtype is escaped under the tag `b`.
 */
const EXTENSION_SUBTYPE = 0xf7;

export const asBuffer = (bytes: Uint8Array): Buffer =>
  Buffer.isBuffer(bytes) ? bytes : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);

export function encodeDocument(document: Document): Buffer {
  if (isSimple(document)) {
    const bytes = Buffer.allocUnsafe(sizeOf(document));
    write(bytes, 0, document);
    return bytes;
  }
  const fields = toBsonFields(document);
  const size = calculateObjectSize(fields);
  setInternalBufferSize(size);
  const bytes = Buffer.allocUnsafe(size);
  return bytes.subarray(0, serializeWithBufferAndIndex(fields, bytes) + 1);
}

/** The library's own decoder builds plain objects, which lose the order of fields. */
export function decodeDocument(bytes: Uint8Array, start = 0): Map<string, Value> {
  const buffer = asBuffer(bytes);
  const document = new Map<string, Value>();
  for (const [type, nameStart, nameLength, offset, length] of onDemand.parseToElements(buffer, start)) {
    document.set(
      buffer.toString('utf8', nameStart, nameStart + nameLength),
      decodeElement(buffer, type, offset, length),
    );
  }
  return document;
}

function decodeList(buffer: Buffer, start: number): Value[] {
  const list: Value[] = [];
  for (const item of onDemand.parseToElements(buffer, start))
    list.push(decodeElement(buffer, item[0], item[3], item[4]));
  return list;
}

function holdsAt(buffer: Buffer, start: number, length: number, bytes: Buffer): boolean {
  if (length !== bytes.length) return false;
  for (let index = 0; index < length; index++) if (buffer[start + index] !== bytes[index]) return false;
  return true;
}

/** One field of a document, without decoding the others. */
export function decodeField(buffer: Buffer, start: number, name: Buffer): Value {
  for (const [type, nameStart, nameLength, offset, length] of onDemand.parseToElements(buffer, start))
    if (holdsAt(buffer, nameStart, nameLength, name)) return decodeElement(buffer, type, offset, length);
  return null;
}

/** Decodes documents as if they had only the named fields. */
export function fieldsDecoder(names: Iterable<string>): (buffer: Buffer, start: number) => Document {
  const wanted = Array.from(names, (name) => ({ name, bytes: Buffer.from(name) }));
  return (buffer, start) => {
    const document = new Map<string, Value>();
    for (const [type, nameStart, nameLength, offset, length] of onDemand.parseToElements(buffer, start)) {
      for (const { name, bytes } of wanted)
        if (holdsAt(buffer, nameStart, nameLength, bytes))
          document.set(name, decodeElement(buffer, type, offset, length));
    }
    return document;
  };
}

/** A lone value is the one field, with an empty name, of a document: it follows the size, its type and that name. */
const LONE_VALUE_OFFSET = 6;

/** The commonest values skip the library, which takes ten times as long over them. */
export function encodeValue(value: Value): Buffer {
  if (!isSimple(value)) return encodeDocument(new Map([['', value]]));
  const bytes = Buffer.allocUnsafe(LONE_VALUE_OFFSET + sizeOf(value) + 1);
  bytes.writeInt32LE(bytes.length);
  bytes.writeUInt16LE(typeOf(value), 4);
  bytes[write(bytes, LONE_VALUE_OFFSET, value)] = 0;
  return bytes;
}

export function decodeValue(bytes: Uint8Array, start = 0): Value {
  const buffer = asBuffer(bytes);
  const length = buffer.readInt32LE(start) - LONE_VALUE_OFFSET - 1;
  return length < 0 ? null : decodeElement(buffer, buffer.readUInt8(start + 4), start + LONE_VALUE_OFFSET, length);
}

const toBsonFields = (document: Document): Map<string, unknown> =>
  new Map(Array.from(document, ([name, value]) => [name, toBson(value)]));

const extension = (tag: string, text: string | number | bigint): Binary =>
  new Binary(Buffer.from(`${tag}:${text}`), EXTENSION_SUBTYPE);

/** The value in the form that the `bson` library serialises. */
export function toBson(value: Value): unknown {
  if (value === null || typeof value !== 'object') return value;
  if (isList(value)) return value.map(toBson);
  if (isDocument(value)) return toBsonFields(value);
  if (value instanceof Decimal) {
    return toDecimal128(value) ?? extension('n', value.toString());
  }
  if (value instanceof TimestampValue) {
    return isBsonDate(value) ? new Date(Number(value.millis)) : extension('s', value.micros);
  }
  if (value instanceof DateValue) return extension('d', value.days);
  if (value instanceof TimeValue) return extension('t', value.micros);
  if (value instanceof Interval) return extension('i', intervalFields(value).join(':'));
  if (value instanceof Binary && value.sub_type === EXTENSION_SUBTYPE) return extension('b', value.toString('base64'));
  return value;
}

/** The days are left out where they are as many as fit. */
const intervalFields = ({ months, micros, days }: Interval): (number | bigint)[] =>
  days === new Interval(months, micros).days ? [months, micros] : [months, micros, days];

/** It holds 34 digits, wherever the point is: 1E+100 and 1E-100 both fit. */
function toDecimal128({ unscaled, scale, nonFinite }: Decimal): Decimal128 | undefined {
  if (nonFinite) return Decimal128.fromString(nonFinite);
  const digits = (unscaled < 0n ? -unscaled : unscaled).toString();
  const zeros = digits.length > 34 && scale <= 0 && !/[1-9]/.test(digits.slice(34)) ? digits.length - 34 : 0;
  const exponent = zeros - scale;
  if (digits.length - zeros > 34 || exponent < -6176 || exponent > 6111) return undefined;
  return Decimal128.fromString(`${unscaled < 0n ? '-' : ''}${digits.slice(0, 34)}E${exponent}`);
}

function decodeBinary(subtype: number, bytes: Buffer): Value {
  if (subtype === 0) return bytes;
  const [tag, first = '', second = '', third] =
    subtype === EXTENSION_SUBTYPE ? bytes.toString('latin1').split(':') : [];
  if (tag === 'n') return Decimal.parse(first);
  if (tag === 's') return new TimestampValue(BigInt(first));
  if (tag === 'd') return new DateValue(Number(first));
  if (tag === 't') return new TimeValue(BigInt(first));
  if (tag === 'i') return new Interval(Number(first), BigInt(second), third ? Number(third) : undefined);
  if (tag === 'b') return new Binary(Buffer.from(first, 'base64'), subtype);
  return new Binary(subtype === Binary.SUBTYPE_BYTE_ARRAY ? bytes.subarray(4) : bytes, subtype);
}

/** The value of one element, as `onDemand.parseToElements` locates it. */
export function decodeElement(buffer: Buffer, type: number, offset: number, length: number): Value {
  const end = offset + length;
  switch (type) {
    case 0x01:
      return untypedDouble(buffer.readDoubleLE(offset));
    case 0x02:
    case 0x0e:
      return buffer.toString('utf8', offset + 4, end - 1);
    case 0x03:
      return decodeDocument(buffer, offset);
    case 0x04:
      return decodeList(buffer, offset);
    case 0x05:
      return decodeBinary(buffer.readUInt8(offset + 4), buffer.subarray(offset + 5, end));
    case 0x06:
    case 0x0a:
      return null;
    case 0x07:
      return new ObjectId(buffer.subarray(offset, end));
    case 0x08:
      return buffer[offset] === 1;
    case 0x09:
      return TimestampValue.ofMillis(buffer.readBigInt64LE(offset));
    case 0x0b: {
      const [pattern = '', options] = buffer.toString('utf8', offset, end).split('\0');
      return new BSONRegExp(pattern, options);
    }
    case 0x0d:
      return new Code(buffer.toString('utf8', offset + 4, end - 1));
    case 0x0f: {
      const scope = offset + 8 + buffer.readInt32LE(offset + 4);
      return new Code(buffer.toString('utf8', offset + 8, scope - 1), deserialize(buffer.subarray(scope, end)));
    }
    case 0x10:
      return buffer.readInt32LE(offset);
    case 0x11:
      return new Timestamp(buffer.readBigUInt64LE(offset));
    case 0x12:
      return buffer.readBigInt64LE(offset);
    case 0x13:
      return readDecimal(buffer, offset) ?? Decimal.parse(new Decimal128(buffer.subarray(offset, end)).toString());
    case 0x7f:
      return new MaxKey();
    case 0xff:
      return new MinKey();
    default:
      throw new TriviumError('NOT_SUPPORTED', `The BSON type ${type} is not supported.`);
  }
}
