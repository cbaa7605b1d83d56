import { Decimal, isDocument, isList, jsonText, type Value } from '@trivium/values';

/** What JSON.stringify can write. A number that a double would round becomes text, so that no digit is lost. */
function jsonValue(value: Value): unknown {
  if (typeof value === 'bigint') return Number.isSafeInteger(Number(value)) ? Number(value) : String(value);
  if (value === null || typeof value !== 'object' || value instanceof Uint8Array) return value;
  if (isList(value)) return value.map(jsonValue);
  if (isDocument(value)) return Object.fromEntries(Array.from(value, ([name, field]) => [name, jsonValue(field)]));
  return value instanceof Decimal ? value.toString() : JSON.parse(jsonText(value));
}

const toJson: PropertyDescriptor = {
  value(this: Value): unknown {
    return jsonValue(this);
  },
};

const needsHelp = (value: Value): boolean => typeof value === 'bigint' || (typeof value === 'object' && value !== null);

/**
 * Lets JSON.stringify write a row or a document, which it would fail on for a bigint and leave empty for a Map. The
 * method cannot be enumerated, so the value still equals a plain array or Map.
 */
export function withJson<T extends Value>(value: T): T {
  const items = isDocument(value) ? [...value.values()] : isList(value) ? value : [];
  if (!isDocument(value) && !items.some(needsHelp)) return value;
  for (const item of items) if (typeof item === 'object') withJson(item);
  return Object.defineProperty(value, 'toJSON', toJson);
}
