import { compareValues, isDocument, isList, jsonbFields, orderKey, parseJson, type Value } from '@trivium/values';

const lengthKey = (length: number): string => length.toString(16).padStart(8, '0');

function keyOfValue(value: Value): string {
  if (value === null) return '1';
  if (typeof value === 'string') return `2${orderKey(value)}`;
  if (typeof value === 'boolean') return `4${Number(value)}`;
  if (isList(value)) return `5${lengthKey(value.length)}${value.map(keyOfValue).join('')}`;
  if (!isDocument(value)) return `3${orderKey(value)}`;
  const fields = jsonbFields(value).map(([name, field]) => orderKey(name) + keyOfValue(field));
  return `6${lengthKey(value.size)}${fields.join('')}`;
}

/** Bytes in PostgreSQL's order of JSONB: an empty array, null, strings, numbers, booleans, arrays, objects. */
export const jsonbOrderKey = (json: string): Buffer =>
  Buffer.from(json === '[]' ? '0' : keyOfValue(parseJson(json)), 'latin1');

export const compareJsonb = (left: string, right: string): number => jsonbOrderKey(left).compare(jsonbOrderKey(right));

function containsNested(whole: Value | undefined, part: Value): boolean {
  if (whole === undefined) return false;
  if (isDocument(part))
    return isDocument(whole) && [...part].every(([name, field]) => containsNested(whole.get(name), field));
  if (isList(part)) return isList(whole) && part.every((item) => whole.some((each) => containsNested(each, item)));
  return compareValues(whole, part) === 0;
}

/** At the top, an array also contains each of its scalars. */
export const containsJson = (whole: Value, part: Value): boolean =>
  containsNested(whole, isList(whole) && !isList(part) && !isDocument(part) ? [part] : part);
