import {
  ARRAY_KEY,
  bsonTypeOf,
  escapeName,
  LONG_PREFIX,
  MAX_PATH_LENGTH,
  OBJECT_PREFIX,
  storedKey,
  toExact,
} from '@trivium/documents';
import {
  Decimal,
  type Document,
  Double,
  encodeDocument,
  isDocument,
  isList,
  TimestampValue,
  type Value,
} from '@trivium/values';
import { onDemand } from 'bson';

/**
 * A document is kept whole, as BSON, in `doc`. PostgreSQL cannot read that, so four JSON objects beside it say what
 * queries need, by dotted path. They are derived, and never read back into a document.
 *
 *   keys      the value's key, which compares and sorts as the value does; ARRAY_KEY at or below an array
 *   elements  for each path whose key is ARRAY_KEY, the keys of the values that it reaches
 *   scalars   the value itself where its key does not give it: numbers, timestamps and long strings
 *   spans     where each top-level field lies in `doc`
 */
export type StoredRow = [doc: Buffer, keys: string, elements: string, scalars: string, spans: string];

export const ROW_COLUMNS = 'doc, keys, elements, scalars, spans';

/** A span is the element's offset times this, plus the length of its value. */
export const SPAN_FACTOR = 2 ** 25;

/**
 * A JSON number keeps its scale in PostgreSQL, which here tells its type: 0 for an int, 1 for a long, more for a double,
 * all of whose digits are written. The scale of a sum is then the type of the sum. Other values are tagged text.
 */
function scalarJson(value: Value, key: string): string | undefined {
  if (typeof value === 'string') {
    return key.length === value.length + 1 && !key.startsWith(LONG_PREFIX)
      ? undefined
      : JSON.stringify(value.includes('\0') ? 'x' : `s${value}`);
  }
  if (typeof value === 'bigint') return `${value}.0`;
  if (value instanceof Decimal) return `"m${value.toString()}"`;
  if (value instanceof TimestampValue) return `"t${value.micros}"`;
  if (typeof value !== 'number' && !(value instanceof Double)) return undefined;
  const number = Number(value);
  if (bsonTypeOf(value) === 'int') return String(number);
  if (!Number.isFinite(number) || Object.is(number, -0)) return `"d${number === 0 ? '-0' : number}"`;
  const exact = toExact(number);
  return exact.withScale(Math.max(2, exact.scale)).toString();
}

const jsonObject = (members: readonly string[]): string => `{${members.join(',')}}`;

class Shadows {
  readonly keys: string[] = [];
  readonly scalars: string[] = [];
  readonly elements = new Map<string, string[]>();

  addFields(document: Document, prefix: string, isInArray: boolean): void {
    for (const [name, value] of document) {
      const path = prefix + escapeName(name);
      if (prefix !== '' && path.length > MAX_PATH_LENGTH) continue;
      if (isInArray || isList(value)) this.addElements(path, isList(value) ? value : [value]);
      else this.addValue(path, value);
    }
  }

  private addValue(path: string, value: Value): void {
    const [name, key] = [JSON.stringify(path), storedKey(value)];
    const scalar = scalarJson(value, key);
    this.keys.push(`${name}:${JSON.stringify(key)}`);
    if (scalar !== undefined) this.scalars.push(`${name}:${scalar}`);
    if (isDocument(value)) this.addFields(value, `${path}.`, false);
  }

  private addElements(path: string, values: readonly Value[]): void {
    const keys = this.elements.get(path) ?? [];
    if (!this.elements.has(path)) this.keys.push(`${JSON.stringify(path)}:"${ARRAY_KEY}"`);
    this.elements.set(path, keys);
    for (const value of values) {
      keys.push(isDocument(value) ? OBJECT_PREFIX : storedKey(value));
      if (isDocument(value)) this.addFields(value, `${path}.`, true);
    }
  }
}

export function storedRow(document: Document): StoredRow {
  const [doc, shadows] = [encodeDocument(document), new Shadows()];
  shadows.addFields(document, '', false);
  const elements = Array.from(shadows.elements, ([path, keys]) => `${JSON.stringify(path)}:${JSON.stringify(keys)}`);
  const names = [...document.keys()];
  const spans = Array.from(
    onDemand.parseToElements(doc, 0),
    ([, nameStart, , , length], index) => `${JSON.stringify(names[index])}:${(nameStart - 1) * SPAN_FACTOR + length}`,
  );
  return [doc, jsonObject(shadows.keys), jsonObject(elements), jsonObject(shadows.scalars), jsonObject(spans)];
}
