import { hash } from 'node:crypto';
import { Decimal, isDocument, isList, type Value } from '@trivium/values';
import { keyPrefix, valueKey } from '../values/key';
import type { Path } from '../values/paths';

// The keys that a store of collections keeps for each path. They are part of its format, and must never change.

export const NULL_KEY = keyPrefix('null');
/** At an array, and at every path below one. */
export const ARRAY_KEY = keyPrefix('array');
/** Alone for a document inside an array, and followed by a digest elsewhere. */
export const OBJECT_PREFIX = keyPrefix('object');
/** Starts the digest of a key that is too long for an index. It is above every other key, and says nothing of order. */
export const LONG_PREFIX = 'P';

const MAX_KEY_LENGTH = 256;
/** Longer nested paths are left out, so that one long name is not repeated for every field below it. */
export const MAX_PATH_LENGTH = 256;

export const digest = (text: string): string => hash('sha256', text).slice(0, 32);

export function storedKey(value: Value): string {
  if (isList(value)) return ARRAY_KEY;
  const key = valueKey(value);
  if (isDocument(value)) return OBJECT_PREFIX + digest(key);
  return key.length > MAX_KEY_LENGTH && !(value instanceof Decimal) ? LONG_PREFIX + digest(key) : key;
}

export const escapeName = (name: string): string =>
  name.includes('.') || name.includes('\\') ? name.replace(/[.\\]/g, '\\$&') : name;

/** Undefined for a path that has no keys. */
export function storedPath(path: Path): string | undefined {
  const text = path.map(escapeName).join('.');
  return path.length === 1 || text.length <= MAX_PATH_LENGTH ? text : undefined;
}
