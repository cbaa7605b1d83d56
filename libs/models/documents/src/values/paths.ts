import { type Document, isDocument, isList, type Value } from '@trivium/values';
import { malformed } from '../errors';
import type { Maybe } from './types';

/** The names of a dotted path. */
export type Path = readonly string[];

const MAX_PATH_LENGTH = 200;

export const isPosition = (name: string): boolean => /^(0|[1-9]\d*)$/.test(name);

export function splitPath(text: string): Path {
  const path = text.split('.');
  if (path.length > MAX_PATH_LENGTH) throw malformed(`A path has at most ${MAX_PATH_LENGTH} parts.`);
  return path;
}

/** A path as pipelines take it. */
export function fieldPath(text: string): Path {
  const path = splitPath(text);
  if (path.some((name) => name === '' || (name.startsWith('$') && !['$ref', '$id', '$db'].includes(name)))) {
    throw malformed(`"${text}" is not a field path: no part may be empty or start with $.`);
  }
  return path;
}

/** What `$a.b` means in an expression: an array on the way gives an array of what its documents hold. */
export function valueAtPath(value: Maybe, path: Path, depth = 0): Maybe {
  const name = path[depth];
  if (name === undefined) return value;
  if (isDocument(value)) return valueAtPath(value.get(name), path, depth + 1);
  if (!isList(value)) return undefined;
  return value
    .map((item) => (isDocument(item) ? valueAtPath(item, path, depth) : undefined))
    .filter((item) => item !== undefined);
}

/** Follows documents only. */
export const nestedField = (document: Document, path: Path): Maybe =>
  path.reduce<Maybe>((value, name) => (isDocument(value) ? value.get(name) : undefined), document);

/** A copy with the field set, or removed if the value is missing. Whatever is in the way becomes a document. */
export function withField(document: Document, [name = '', ...rest]: Path, value: Maybe): Document {
  const copy = new Map(document);
  const inner = document.get(name);
  if (rest.length === 0 && value === undefined) copy.delete(name);
  else if (rest.length === 0) copy.set(name, value ?? null);
  else if (isDocument(inner)) copy.set(name, withField(inner, rest, value));
  else if (value !== undefined) copy.set(name, withField(new Map(), rest, value));
  return copy;
}

/** @param position the index in the first array on the way */
export type Visitor = (value: Maybe, position: number | undefined) => boolean;

/**
 * What `a.b` means in a filter: offers each value that the path reaches, until one is accepted.
 * With `expand`, an array at the end offers its elements and then itself.
 */
export function someAtPath(root: Maybe, path: Path, expand: boolean, accept: Visitor): boolean {
  const step = (value: Maybe, depth: number, position: number | undefined): boolean => {
    const name = path[depth];
    if (name === undefined) {
      const hasElement = expand && isList(value) && value.some((item, index) => accept(item, position ?? index));
      return hasElement || accept(value, position);
    }
    if (isDocument(value)) return step(value.get(name), depth + 1, position);
    if (!isList(value)) return accept(undefined, position);
    const wanted = isPosition(name) ? Number(name) : undefined;
    return value.some((item, index) => {
      if (isDocument(item) && step(item, depth, position ?? index)) return true;
      if (index !== wanted) return false;
      if (depth + 1 === path.length) return accept(item, position);
      return (isDocument(item) || isList(item)) && step(item, depth + 1, position);
    });
  };
  return step(root, 0, undefined);
}

/** The values that a path reaches, with an array at its end replaced by its elements. */
export function elementsAtPath(document: Document, path: Path): Value[] {
  const found: (readonly Value[])[] = [];
  someAtPath(document, path, false, (value) => {
    if (value !== undefined) found.push(isList(value) ? value : [value]);
    return false;
  });
  return found.flatMap((values) => values);
}
