import type { GraphJson } from '@trivium/algebra';
import { TriviumError } from '@trivium/errors';
import { asBuffer } from '@trivium/values';
import { Duration } from '../temporal/duration';
import { Instant, instantKinds } from '../temporal/instant';
import { toFloat } from './numbers';
import { Point, referenceSystem } from './point';
import {
  type CypherList,
  type CypherMap,
  type CypherValue,
  isElement,
  isList,
  isMap,
  isNumeric,
  kindOf,
  Path,
} from './value';

// Typed JSON, the form in which stored graphs keep properties. It is chosen so that JSON values are equal exactly where
// Cypher's are, and so that numbers, and instants of one kind, keep their order.

/** Beyond every float, so that it orders and reads back as infinity. */
const INFINITY = `1${'0'.repeat(309)}.0`;
/** A store of decimal numbers drops the sign of zero, but keeps the number of places. */
const NEGATIVE_ZERO = '0.00';
const UNSTORABLE_TEXT = /[\0\p{Surrogate}]/u;

export const isStorableText = (text: string): boolean => !UNSTORABLE_TEXT.test(text);

function isStorableScalar(value: CypherValue): boolean {
  if (typeof value === 'string') return isStorableText(value);
  return !(value === null || isList(value) || isMap(value) || isElement(value) || value instanceof Path);
}

/** Whether a property can hold it: a scalar, or a list of scalars. */
export const isStorable = (value: CypherValue): boolean =>
  isList(value) ? value.every(isStorableScalar) : isStorableScalar(value);

function floatJson(value: number): GraphJson {
  if (Number.isNaN(value)) return '{"$nan":[]}';
  if (!Number.isFinite(value)) return value > 0 ? INFINITY : `-${INFINITY}`;
  if (Object.is(value, -0)) return NEGATIVE_ZERO;
  return Number.isInteger(value) ? `${BigInt(value)}.0` : String(value);
}

const tagged = (tag: string, parts: CypherList): GraphJson => `{"$${tag}":${toJson(parts)}}`;

/** For null, storable values and lists of both. */
export function toJson(value: CypherValue): GraphJson {
  if (typeof value === 'string') return JSON.stringify(value);
  if (value === null || typeof value === 'bigint' || typeof value === 'boolean') return String(value);
  if (isNumeric(value)) return floatJson(toFloat(value));
  if (isList(value)) return `[${value.map(toJson).join()}]`;
  if (value instanceof Instant) return tagged(value.kind, value.sortKey);
  if (value instanceof Duration) return tagged('duration', [BigInt(value.months), BigInt(value.days), value.nanos]);
  if (value instanceof Point) return tagged('point', [BigInt(value.system.srid), ...value.coordinates]);
  if (value instanceof Uint8Array) return tagged('bytes', [asBuffer(value).toString('base64')]);
  throw new TriviumError('INTERNAL', `A ${kindOf(value)} has no stored form.`);
}

export const propertiesToJson = (properties: CypherMap): GraphJson =>
  `{${Array.from(properties, ([key, value]) => `${JSON.stringify(key)}:${toJson(value)}`).join()}}`;

function fromTagged(tag: string, parts: CypherList): CypherValue {
  const [first, second, third] = parts;
  const kind = instantKinds.find((name) => tag === `$${name}`);
  if (kind) return Instant.ofSortKey(kind, parts);
  if (tag === '$nan') return NaN;
  if (tag === '$duration' && typeof third === 'bigint') return new Duration(Number(first), Number(second), third);
  if (tag === '$bytes' && typeof first === 'string') return Buffer.from(first, 'base64');
  if (tag !== '$point') throw new TriviumError('SOURCE_ERROR', `A stored property has the unknown tag "${tag}".`);
  return new Point(
    referenceSystem(({ srid }) => srid === Number(first)),
    parts.slice(1).map(Number),
  );
}

const NUMBER = /-?\d+(\.\d+)?(e[+-]?\d+)?/y;

/** Reads well-formed JSON. `JSON.parse` would round large integers, and take 1.0 for 1. */
export class JsonReader {
  private position = 0;

  constructor(private readonly text: GraphJson) {}

  value(): CypherValue {
    switch (this.peek()) {
      case '"':
        return this.string();
      case '[':
        return this.items(() => this.value());
      case '{': {
        const [[tag, parts] = ['', null]] = this.properties();
        return fromTagged(tag, isList(parts) ? parts : []);
      }
      case 't':
        return this.word('true', true);
      case 'f':
        return this.word('false', false);
      case 'n':
        return this.word('null', null);
      default:
        return this.number();
    }
  }

  /** An object whose keys are names, not tags. */
  properties(): Map<string, CypherValue> {
    const properties = new Map<string, CypherValue>();
    for (this.step(); !this.atEnd();) properties.set(this.string(), this.value());
    this.step();
    return properties;
  }

  /** A list, each item of which `read` consumes. */
  items<T>(read: (index: number) => T): T[] {
    const items: T[] = [];
    for (this.step(); !this.atEnd();) items.push(read(items.length));
    this.step();
    return items;
  }

  /** Consumes a bracket. */
  step(): void {
    this.peek();
    this.position++;
  }

  string(): string {
    this.peek();
    const start = this.position;
    let escaped = false;
    for (this.position++; this.position < this.text.length && this.text[this.position] !== '"'; this.position++) {
      if (this.text[this.position] !== '\\') continue;
      escaped = true;
      this.position++;
    }
    this.position++;
    return escaped
      ? String(JSON.parse(this.text.slice(start, this.position)))
      : this.text.slice(start + 1, this.position - 1);
  }

  private peek(): string | undefined {
    let next = this.text[this.position];
    while (next === ' ' || next === ',' || next === ':') next = this.text[++this.position];
    return next;
  }

  private atEnd(): boolean {
    const next = this.peek();
    return next === ']' || next === '}' || next === undefined;
  }

  private word<T>(word: string, value: T): T {
    this.position += word.length;
    return value;
  }

  private number(): bigint | number {
    NUMBER.lastIndex = this.position;
    const [digits, fraction, exponent] = NUMBER.exec(this.text) ?? [];
    if (digits === undefined) throw new TriviumError('SOURCE_ERROR', 'A stored property is not valid JSON.');
    this.position += digits.length;
    if (fraction === undefined && exponent === undefined) return BigInt(digits);
    return digits === NEGATIVE_ZERO ? -0 : Number(digits);
  }
}

export const fromJson = (text: GraphJson): CypherValue => new JsonReader(text).value();
