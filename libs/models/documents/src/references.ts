import { isDocument, isList } from '@trivium/values';
import type { Maybe } from './values/types';

/** Whether any field name, at any depth, is accepted. What `$literal` holds is data, and is left out. */
export function findKey(value: Maybe, accept: (name: string) => boolean): string | undefined {
  const fields = isDocument(value) ? value : isList(value) ? value.entries() : [];
  for (const [name, inner] of fields) {
    if (typeof name === 'string' && accept(name)) return name;
    const found = name === '$literal' ? undefined : findKey(inner, accept);
    if (found !== undefined) return found;
  }
  return undefined;
}

/** Every `$path` and `$$variable` that an expression or a stage may use, as written. */
export function referencesIn(value: Maybe): string[] {
  if (typeof value === 'string') return value.startsWith('$') ? [value] : [];
  if (isList(value)) return value.flatMap(referencesIn);
  if (!isDocument(value) || value.has('$literal')) return [];
  const references = [...value.values()].flatMap(referencesIn);
  return value.has('$getField') ? ['$$CURRENT', ...references] : references;
}

/** The name in `$$name.path`. */
export const variableOf = (reference: string): string | undefined => /^\$\$([^.]*)/.exec(reference)?.[1];

export const isWholeDocument = (reference: string): boolean =>
  ['ROOT', 'CURRENT'].includes(variableOf(reference) ?? '');
