import { type DataType, notNull, types } from '@trivium/values';
import type { Field } from './schema';

// A source that only keeps collections or graphs is read by scans, like any other. SQL's columns would not do for MQL and
// Cypher: they cannot tell null from missing, and fail on a value that their sample missed. So such a source also gives
// these columns, for any path, whether or not it has described it.

const FLAG = notNull(types.boolean);

const facetTypes = {
  /** Whether a document has the field, even as null. */
  present: FLAG,
  /** Whether a number is an int, or in a graph an integer. */
  isInt: FLAG,

  /** The whole document. A collection that does not exist has none. */
  document: notNull(types.document),
  /** Its place in the order of insertion. */
  position: notNull(types.bigint),
  /** Text that compares and sorts as the value does in MQL. */
  key: notNull(types.text),
  /** The same, but an array is a type mismatch: in the row itself, or for `joinKey` anywhere in the collection. */
  scalarKey: notNull(types.text),
  joinKey: notNull(types.text),
  /** The keys of the values that the path reaches through arrays. */
  elementKeys: types.jsonb,
  isArray: FLAG,
  crossesArray: FLAG,
  /** The key does not give the value's place in an order. */
  isUnordered: FLAG,

  /** A property of a graph's element, and all of them, in typed JSON. */
  property: types.jsonb,
  properties: notNull(types.text),
  /** A node's labels as a JSON list, or a relationship's type. */
  names: notNull(types.text),
  /** In a scan that goes both ways, the ends of a relationship as it is walked. */
  from: notNull(types.text),
  to: notNull(types.text),
  /** One of a type's `exactFields`, at `[end, label]`. It is TRUE, or a type mismatch unless each such end has the label. */
  endLabel: FLAG,
} satisfies Record<string, DataType>;

export type FacetKind = keyof typeof facetTypes;

export interface Facet {
  /** A `value` is one of an entity's `exactFields`. */
  readonly kind: FacetKind | 'value';
  /** Empty for a facet of the document or the element itself. */
  readonly path: readonly string[];
  /** What a `value` holds where its type does not say: numbers that `isInt` tells apart, ObjectIds, or datetimes in UTC. */
  readonly holds?: 'mixed' | 'objectId' | 'datetime';
}

export const facetName = (kind: Facet['kind'], path: readonly string[] = []): string =>
  path.length === 0 ? kind : `${kind}(${path.join('.')})`;

export const facetField = (kind: FacetKind, path: readonly string[] = []): Field => ({
  name: facetName(kind, path),
  type: facetTypes[kind],
  role: kind === 'document' || kind === 'properties' ? kind : undefined,
  facet: { kind, path },
});

/** The values at a path as the store's own language has them. One of any other type is a type mismatch. */
export const valueField = (path: readonly string[], type: DataType, holds?: Facet['holds']): Field => ({
  name: facetName('value', path),
  type,
  sampled: true,
  facet: { kind: 'value', path, holds },
});

/** An exact field once it has met values of other types. Only numbers can share one. */
export function exactFieldAfter(field: Field, found: readonly DataType[]): Field | undefined {
  if (found.length === 0 || !field.facet) return field;
  const kinds = [field.type, ...found].map(({ kind }) => kind);
  if (!kinds.every((kind) => kind === 'integer' || kind === 'bigint' || kind === 'double')) return undefined;
  const type = kinds.includes('double') ? types.double : types.bigint;
  return { ...field, type, facet: { ...field.facet, holds: 'mixed' } };
}

/** As the name of a label it stands for all the nodes of a stored graph, and as that of a type for all relationships. */
export const ALL_ELEMENTS = '';
