import { randomUUID } from 'node:crypto';
import {
  asInteger,
  asNumber,
  asText,
  briefly,
  civilMillis,
  convertTo,
  parseDate,
  regexOf,
  toDouble,
} from '@trivium/documents';
import { TriviumError } from '@trivium/errors';
import {
  Binary,
  BsonTimestamp,
  Code,
  documentOf,
  isDocument,
  isNumber,
  MaxKey,
  MinKey,
  ObjectId,
  TimestampValue,
  type Value,
} from '@trivium/values';
import type { Bindings } from './term';

interface Constructor {
  build(args: readonly Value[]): Value;
  /** What it gives without arguments, anew at each run. */
  fresh?(bindings: Bindings): Value;
}

const invalid = (value: Value | undefined, what: string): TriviumError =>
  new TriviumError('INVALID_VALUE', `${briefly(value)} is not ${what}.`);

function bytesOf(value: Value | undefined, encoding: 'base64' | 'hex'): Buffer {
  const isValid =
    encoding === 'hex'
      ? /^[\da-f]*$/i.test(asText(value)) && asText(value).length % 2 === 0
      : /^[\w+/-]*={0,2}$/.test(asText(value));
  if (!isValid) throw invalid(value, encoding);
  return Buffer.from(asText(value), encoding);
}

export function binaryOf(subtype: Value | undefined, text: Value | undefined, encoding: 'base64' | 'hex'): Value {
  const [code, bytes] = [asInteger(subtype, 0), bytesOf(text, encoding)];
  if (code > 255) throw invalid(subtype, 'a binary subtype');
  return code === 0 ? bytes : new Binary(bytes, code);
}

export function uuidOf(text: Value | undefined): Value {
  const digits = asText(text).replaceAll('-', '');
  if (digits.length !== 32) throw invalid(text, 'a UUID');
  return binaryOf(Binary.SUBTYPE_UUID, digits, 'hex');
}

export function timestampOf(seconds: Value | undefined, increment: Value | undefined): Value {
  const [t, i] = [asInteger(seconds ?? 0, 0), asInteger(increment ?? 0, 0)];
  if (Math.max(t, i) >= 2 ** 32) throw invalid(Math.max(t, i), 'a part of a timestamp');
  return new BsonTimestamp({ t, i });
}

/** JavaScript also reads a lone year, and the name of the zone that it writes after a date. */
const asMongoDate = (text: string): string =>
  /^\d{4}$/.test(text) ? `${text}-01` : text.replace(/ \([a-z ]{1,60}\)$/i, '');

export function dateOf(value: Value): Value {
  if (typeof value === 'string') return TimestampValue.ofMillis(parseDate(asMongoDate(value)));
  return convertTo('date', isNumber(value) ? convertTo('long', value) : value);
}

/** JavaScript counts months from 0. The parts are read as UTC, never in the host's zone. */
function dateOfParts(parts: readonly Value[]): Value {
  const [year = 0, month = 0, day = 1, hour = 0, minute = 0, second = 0, milli = 0] = parts.map((part) =>
    asInteger(part),
  );
  return dateOf(civilMillis(year, month + 1, day) + ((hour * 60 + minute) * 60 + second) * 1000 + milli);
}

const converting = (type: Parameters<typeof convertTo>[0]): Constructor => ({
  build: ([value = 0]) => convertTo(type, value),
});

const math = (apply: (...args: number[]) => number): Constructor => ({
  build: (args) => apply(...args.map(asNumber).map(toDouble)),
});

const date: Constructor = {
  build: (args) => (args.length > 1 ? dateOfParts(args) : dateOf(args[0] ?? null)),
  fresh: ({ now }) => now,
};

export const constructors = new Map<string, Constructor>(
  Object.entries({
    ObjectId: { ...converting('objectId'), fresh: () => new ObjectId() },
    ISODate: date,
    Date: date,
    'Date.now': { build: () => null, fresh: ({ now }) => convertTo('double', now) },
    'Date.UTC': { build: (args) => convertTo('double', dateOfParts(args)) },
    'Date.parse': { build: ([text]) => convertTo('double', dateOf(asText(text))) },
    'ObjectId.createFromTime': { build: ([seconds]) => ObjectId.createFromTime(asInteger(seconds, 0)) },
    ...Object.fromEntries(
      (['floor', 'ceil', 'round', 'trunc', 'abs', 'sqrt', 'pow', 'min', 'max'] as const).map((name) => [
        `Math.${name}`,
        math(Math[name].bind(Math)),
      ]),
    ),
    parseInt: {
      build: ([text, radix = 0]) => Number.parseInt(asText(convertTo('string', text ?? null)), asInteger(radix)),
    },
    parseFloat: { build: ([text]) => Number.parseFloat(asText(convertTo('string', text ?? null))) },
    Number: { build: ([value = 0]) => Number(typeof value === 'string' ? value : convertTo('double', value)) },
    NumberInt: converting('int'),
    Int32: converting('int'),
    NumberLong: converting('long'),
    Long: converting('long'),
    'Long.fromString': converting('long'),
    Double: converting('double'),
    NumberDecimal: { build: ([value = 0]) => convertTo('decimal', convertTo('string', value)) },
    Decimal128: converting('decimal'),
    'Decimal128.fromString': converting('decimal'),
    UUID: { build: ([text]) => uuidOf(text), fresh: () => uuidOf(randomUUID()) },
    BinData: { build: ([subtype, text]) => binaryOf(subtype, text, 'base64') },
    HexData: { build: ([subtype, text]) => binaryOf(subtype, text, 'hex') },
    MD5: { build: ([text]) => binaryOf(Binary.SUBTYPE_MD5, text, 'hex') },
    'Binary.createFromBase64': { build: ([text, subtype = 0]) => binaryOf(subtype, text, 'base64') },
    'Binary.createFromHexString': { build: ([text, subtype = 0]) => binaryOf(subtype, text, 'hex') },
    'ObjectId.createFromHexString': converting('objectId'),
    Timestamp: { build: ([t, i]) => (isDocument(t) ? timestampOf(t.get('t'), t.get('i')) : timestampOf(t, i)) },
    RegExp: { build: ([pattern, options = '']) => regexOf(asText(pattern), asText(options)) },
    BSONRegExp: { build: ([pattern, options = '']) => regexOf(asText(pattern), asText(options)) },
    Code: { build: ([text]) => new Code(asText(text)) },
    DBRef: { build: ([$ref, $id, $db]) => documentOf({ $ref, $id, $db }) },
    MinKey: { build: () => new MinKey() },
    MaxKey: { build: () => new MaxKey() },
  } satisfies Record<string, Constructor>),
);

export const namedValues = new Map<string, Value>([
  ['true', true],
  ['false', false],
  ['null', null],
  ['undefined', null],
  ['NaN', NaN],
  ['Infinity', Infinity],
  ['MinKey', new MinKey()],
  ['MaxKey', new MaxKey()],
]);
