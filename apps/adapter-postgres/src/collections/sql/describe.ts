import { sampledField, sampledFields } from '@trivium/adapter-sdk';
import { type EntityDescription, EVERY_FIELD, type Field, type Index, wholeDocumentField } from '@trivium/algebra';
import { asDocument, asInteger, asText, isTruthy } from '@trivium/documents';
import { collectRows, type DataType, type Document, types, type Value } from '@trivium/values';
import type { Collection } from '../catalog';
import { specificationsOf } from '../indexes';
import { exactFieldsOf } from './facets';

/** From each end of the collection, as documents tend to change shape over time. */
const SAMPLE_SIZE = 500;
const SAMPLE_BYTES = 4 * 2 ** 20;

/** What a field's `nativeType` lists. */
export const hasTrait = ({ nativeType }: Field, trait: 'indexed' | 'objectId' | 'uuid'): boolean =>
  nativeType?.split(' ').includes(trait) ?? false;

/** Rows say enough to give PostgreSQL scalars and arrays of text. Other values are carried as BSON. */
function storedType(type: DataType): DataType {
  if (type.kind === 'array') return type.element.kind === 'text' ? type : types.array(types.any);
  return type.kind === 'binary' ? types.any : type;
}

async function sample(
  { db, table }: Collection,
  condition: string,
  order: string,
  parameters: readonly Value[] = [],
): Promise<{ seq: Value; document: Document }[]> {
  const text = `SELECT doc, seq FROM (
      SELECT doc, seq, sum(length(doc)) OVER (ORDER BY ${order}) - length(doc) AS bytes FROM ${table} WHERE ${condition} ORDER BY ${order} LIMIT ${SAMPLE_SIZE}
    ) AS sample WHERE bytes < ${SAMPLE_BYTES} ORDER BY seq`;
  const rows = await collectRows(db.stream(text, parameters, [types.document, types.bigint]));
  return rows.map(([doc, seq = null]) => ({ seq, document: asDocument(doc) }));
}

/** Searches the whole collection for the name as it is written, and failing that in any case. */
async function lookFor(collection: Collection, wanted: string): Promise<Field[]> {
  const exact = await sample(collection, 'spans ? $1', 'seq', [wanted]);
  const alike =
    exact.length > 0
      ? exact
      : await sample(
          collection,
          'EXISTS (SELECT FROM jsonb_object_keys(spans) AS name WHERE lower(name) = lower($1))',
          'seq',
          [wanted],
        );
  const documents = alike.map(({ document }) => document);
  const spellings = documents
    .flatMap((document) => [...document.keys()])
    .filter((name) => name.toLowerCase() === wanted.toLowerCase());
  return [...new Set(spellings)].map((name) => sampledField(name, documents));
}

async function everyName({ db, table }: Collection): Promise<string[]> {
  const rows = await db.query(`SELECT DISTINCT jsonb_object_keys(spans) FROM ${table} ORDER BY 1`);
  return rows.flat().map(asText);
}

/** Unique only as SQL means it: a sparse, partial or nested index promises less. */
function describeIndex(specification: Document, fields: readonly Field[]): Index[] {
  const [name, names] = [asText(specification.get('name')), [...asDocument(specification.get('key')).keys()]];
  const isPrimary = name === '_id_';
  const unique = isPrimary || (isTruthy(specification.get('unique')) && !specification.has('partialFilterExpression'));
  return names.every((each) => fields.some((field) => field.name === each))
    ? [{ name, fields: names, unique, automatic: isPrimary }]
    : [];
}

export async function describeCollection(
  collection: Collection,
  wantedFields: readonly string[],
): Promise<EntityDescription | undefined> {
  const definition = await collection.definition();
  if (!definition) return undefined;
  const head = await sample(collection, 'true', 'seq');
  const tail = head.length === 0 ? [] : await sample(collection, 'seq > $1', 'seq DESC', [head.at(-1)?.seq ?? null]);
  const documents = [...head, ...tail].map(({ document }) => document);
  const [[analyzed] = []] = await collection.db.query(
    'SELECT reltuples::bigint FROM pg_class WHERE oid = $1::regclass',
    [collection.table],
  );
  const span = Number(tail.at(-1)?.seq ?? 0) - Number(head[0]?.seq ?? 0) + 1;
  const estimatedRows =
    tail.length < SAMPLE_SIZE
      ? documents.length
      : asInteger(analyzed) > 0
        ? Math.min(span, 2 * asInteger(analyzed))
        : span;

  const sampled = sampledFields(documents, estimatedRows);
  const isKnown = (name: string): boolean => sampled.some((field) => field.name === name);
  const names = wantedFields.includes(EVERY_FIELD) ? await everyName(collection) : wantedFields;
  for (const wanted of names.filter((name) => !isKnown(name) && !name.includes('\0'))) {
    // An empty collection has no field, and so lacks none in particular.
    const found = documents.length === 0 ? [sampledField(wanted, [])] : await lookFor(collection, wanted);
    sampled.push(...found.filter(({ name }) => !isKnown(name)));
  }
  const specifications = specificationsOf(definition.indexes);
  const indexed = new Set(specifications.flatMap((specification) => [...asDocument(specification.get('key')).keys()]));
  const fields = sampled.map((field) => ({
    ...field,
    type: storedType(field.type),
    nativeType: [field.nativeType ?? [], indexed.has(field.name) ? 'indexed' : []].flat().join(' ') || undefined,
  }));
  return {
    name: collection.name,
    kind: 'collection',
    fields: [...fields, wholeDocumentField(fields)],
    exactFields: exactFieldsOf(documents).map((field) => ({
      ...field,
      statistics: sampled.find(({ name }) => name === field.facet?.path.join('.'))?.statistics,
    })),
    primaryKey: ['_id'],
    foreignKeys: [],
    indexes: specifications.flatMap((specification) => describeIndex(specification, fields)),
    estimatedRows,
  };
}
