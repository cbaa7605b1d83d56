import { decodeValue, type Document, isDocument, isList, jsonText, type Value } from '@trivium/values';
import { BSON, EJSON } from 'bson';

const WRAPPERS = new Set([
  ...['$oid', '$date', '$uuid', '$binary', '$timestamp', '$regularExpression', '$minKey', '$maxKey'],
  ...['$numberInt', '$numberLong', '$numberDouble', '$numberDecimal'],
]);

/** Undefined for a document that only looks like a wrapper. */
function unwrap(document: Document): Value | undefined {
  try {
    const parsed: unknown = EJSON.parse(jsonText(document), { relaxed: false });
    if (parsed instanceof Date && Number.isNaN(parsed.getTime())) return undefined;
    return decodeValue(BSON.serialize({ '': parsed }));
  } catch {
    return undefined;
  }
}

/** Replaces what mongoexport writes for the types that JSON lacks, such as `{"$date": "..."}`, by the values meant. */
export function withoutWrappers(value: Value): Value {
  if (isList(value)) return value.map(withoutWrappers);
  if (!isDocument(value)) return value;
  const [name = ''] = value.keys();
  const unwrapped = value.size === 1 && WRAPPERS.has(name) ? unwrap(value) : undefined;
  return unwrapped ?? new Map(Array.from(value, ([key, field]) => [key, withoutWrappers(field)]));
}

/** Python writes NaN and Infinity bare, which is not JSON. Strings are matched too, so that those inside them stay. */
export function wrapNonFinite(text: string): string {
  if (!/NaN|Infinity/.test(text)) return text;
  return text.replace(/"[^"\\]*(?:\\.[^"\\]*)*"|(NaN|-?Infinity)/g, (all, word?: string) =>
    word ? `{"$numberDouble":"${word}"}` : all,
  );
}
