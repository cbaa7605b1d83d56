import { TriviumError } from '@trivium/errors';
import { decodeValue, encodeValue, type Value } from '@trivium/values';

const VALUE_KEY = '$bson';

/** In the algebra, whatever JSON cannot hold is a Value. Users' field names are only ever keys of a Map. */
function needsBson(item: unknown): item is Value {
  if (typeof item === 'number') return !Number.isFinite(item) || Object.is(item, -0);
  if (typeof item !== 'object' || item === null) return typeof item === 'bigint';
  return !Array.isArray(item) && Object.getPrototypeOf(item) !== Object.prototype;
}

/** Algebra as JSON, with other values as `{"$bson": base64}`. */
export const serialize = (data: unknown): string =>
  // The replacer's own argument has already been through toJSON, which would flatten an ObjectId or a Buffer.
  JSON.stringify(data, function (this: Record<string, unknown>, key: string): unknown {
    const item = this[key];
    return needsBson(item) ? { [VALUE_KEY]: encodeValue(item).toString('base64') } : item;
  });

const revive = (_key: string, item: unknown): unknown =>
  typeof item === 'object' && item !== null && VALUE_KEY in item && typeof item[VALUE_KEY] === 'string'
    ? decodeValue(Buffer.from(item[VALUE_KEY], 'base64'))
    : item;

/**
 * Reads what `serialize` wrote from a `T`. Only the outline is checked, by its `keys`: the writer is our own code,
 * behind a versioned protocol or stored format.
 */
export function deserialize<T extends object>(text: string, ...keys: readonly (keyof T & string)[]): T {
  const hasOutline = (data: unknown): data is T =>
    typeof data === 'object' && data !== null && keys.every((key) => key in data);
  const data: unknown = JSON.parse(text, text.includes(VALUE_KEY) ? revive : undefined);
  if (!hasOutline(data)) throw new TriviumError('PROTOCOL_ERROR', `Expected an object with ${keys.join(', ')}.`);
  return data;
}
