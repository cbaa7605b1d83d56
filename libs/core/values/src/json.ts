import { Binary, BSONRegExp, Code, Double, MaxKey, MinKey, ObjectId, Timestamp } from 'bson';
import { asBuffer } from './bson-codec';
import { Decimal } from './decimal';
import { type BsonOnly, documentOf, isDocument, isList, type Value } from './value';

/** What a client sees in place of a BSON type that the front doors' protocols lack. */
export function withoutBson(value: Value): Exclude<Value, BsonOnly> {
  if (value instanceof ObjectId) return value.toHexString();
  if (value instanceof BSONRegExp) return `/${value.pattern}/${value.options}`;
  if (value instanceof Binary) return value.value();
  if (value instanceof Timestamp) return BigInt.asIntN(64, value.toBigInt());
  if (value instanceof Code) return value.code;
  if (value instanceof MinKey) return documentOf({ $minKey: 1 });
  if (value instanceof MaxKey) return documentOf({ $maxKey: 1 });
  return value;
}

/** JSON that keeps every digit and the order of fields. Binaries become base64, and whatever else JSON lacks, text. */
export function jsonText(original: Value): string {
  const value = original instanceof Double ? original.value : withoutBson(original);
  if (typeof value === 'number') return Number.isFinite(value) ? String(value) : `"${value}"`;
  if (typeof value === 'bigint' || (value instanceof Decimal && !value.nonFinite)) return value.toString();
  if (value === null || typeof value !== 'object') return JSON.stringify(value);
  if (isList(value)) return `[${value.map(jsonText).join(',')}]`;
  if (isDocument(value)) {
    return `{${Array.from(value, ([name, field]) => `${JSON.stringify(name)}:${jsonText(field)}`).join(',')}}`;
  }
  return JSON.stringify(value instanceof Uint8Array ? asBuffer(value).toString('base64') : value.toString());
}

/** A value as one piece of text: its JSON, without the quotes around a string. */
export function plainText(value: Value): string {
  if (typeof value === 'string') return value;
  const json = jsonText(value);
  return json.startsWith('"') ? String(JSON.parse(json)) : json;
}
