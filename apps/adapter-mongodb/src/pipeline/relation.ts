import type { Field, Scan } from '@trivium/algebra';
import { types } from '@trivium/values';
import { assertVisible } from '../schema/names';
import type { Clause, Code } from './code';
import { storedField, type Term, type Terms } from './term';

/** A plan as a pipeline, with the way to read each of its columns from the documents that come out. */
export interface Relation {
  readonly collection: string;
  readonly stages: readonly Clause[];
  readonly terms: Terms;
}

const WHOLE_DOCUMENT: Term = { code: '$$ROOT', type: types.document, path: [] };

const KEY_PATH = 'key path';

/** A part of a shard key, whose dots lead into documents and never into an array. */
export const keyPathField = (path: string): Field => ({ name: path, type: types.any, nativeType: KEY_PATH });

export function scanRelation({ entity, columns }: Scan): Relation {
  assertVisible(entity.name);
  const terms = columns.map(({ id, field, type }): [number, Term] => {
    if (field.role === 'document') return [id, { ...WHOLE_DOCUMENT, type }];
    if (field.nativeType === KEY_PATH) return [id, { code: `$${field.name}`, type, path: field.name.split('.') }];
    const origin = type.kind === 'any' ? undefined : { entity, field, depth: 0 };
    return [id, { ...storedField(field.name, type), origin }];
  });
  return { collection: entity.name, stages: [], terms: new Map(terms) };
}

export const withStages = (relation: Relation, ...stages: readonly Clause[]): Relation => ({
  ...relation,
  stages: [...relation.stages, ...stages],
});

/** Whether its documents are still the stored ones, which the collection's indexes cover. */
export const isStored = ({ stages }: Relation): boolean => stages.every((stage) => '$match' in stage);

export const slotOf = (id: number): string => `c${id}`;

/** A document of these columns, each in its slot. */
export const rowOf = (terms: Terms): Record<string, Code> =>
  Object.fromEntries([...terms].map(([id, { code }]) => [slotOf(id), code]));

/** The same columns, read from the slots of a row: the current document, one of its fields, or a variable. */
export function termsIn(
  terms: Terms,
  row: { readonly path: readonly string[] } | { readonly variable: string },
): Terms {
  return new Map(
    [...terms].map(([id, { type, origin }]) => {
      const path = 'path' in row ? [...row.path, slotOf(id)] : undefined;
      const code = 'variable' in row ? `${row.variable}.${slotOf(id)}` : `$${path?.join('.')}`;
      return [id, { code, type, origin, path }];
    }),
  );
}

/** Evaluates the columns into documents of our own, in which any other name is free to use. */
export function materialize(relation: Relation, extras: Readonly<Record<string, Code>> = {}): Relation {
  const varying = new Map([...relation.terms].filter(([, term]) => term.constant === undefined));
  return {
    ...withStages(relation, { $replaceWith: { ...rowOf(varying), ...extras } }),
    terms: new Map([...relation.terms, ...termsIn(varying, { path: [] })]),
  };
}

/** Gives exactly one document: the first of its input, or an empty one. */
export const FIRST_OR_EMPTY: readonly Clause[] = [
  { $facet: { rows: [{ $limit: 1 }] } },
  { $replaceWith: { $ifNull: [{ $first: '$rows' }, {}] } },
];
