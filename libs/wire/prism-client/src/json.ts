import { isDocument, isList, type Value } from '@trivium/values';

/** What JSON.stringify can write. A number that a double would round becomes text, so that no digit is lost. */
function jsonValue(value: Value): unknown {
  if (typeof value === 'bigint') return Number.isSafeInteger(Number(value)) ? Number(value) : String(value);
  if (isList(value)) return value.map(jsonValue);
  if (isDocument(value)) return Object.fromEntries(Array.from(value, ([name, field]) => [name, jsonValue(field)]));
  return value;
}

const toJson: PropertyDescriptor = {
  value(this: Value): unknown {
    return jsonValue(this);
  },
};

/**
 * Lets JSON.stringify write a row or a document, which it would fail on for a bigint and leave empty for a Map. The
 * method cannot be enumerated, so the value still equals a plain array or Map. Adding it is slow, so few rows get it.
 */
export function withJson<T extends Value>(value: T): T {
  let needsMethod = isDocument(value);
  for (const item of isList(value) ? value : isDocument(value) ? [...value.values()] : []) {
    if (typeof item === 'bigint') needsMethod = true;
    else if (typeof item === 'object' && (isList(item) || isDocument(item))) withJson(item);
  }
  return needsMethod ? Object.defineProperty(value, 'toJSON', toJson) : value;
}
