import { graphTable, propertyField } from '@trivium/adapter-sdk';
import {
  ALL_ELEMENTS,
  type ElementKind,
  type EntityDescription,
  type EntityKind,
  type EntitySummary,
  EVERY_FIELD,
  facetField,
  type Field,
} from '@trivium/algebra';
import { type CypherValue, fromJson, isList, kindOf, type ValueKind } from '@trivium/graphs';
import { type DataType, types, widen } from '@trivium/values';
import { z } from 'zod';
import type { Database } from '../driver/database';
import { exactField } from './facets';
import { indexTable, rowsSql, tableOf } from './format';
import { readIndexes } from './indexes';
import { namesSql } from './operations';
import { completeSummary, labelsAtEnds } from './summary';

const SAMPLE_SIZE = 1000;

/** The `nativeType` of a field that leads an index. */
export const INDEXED = 'indexed';
/** That of any other exact field, where the graph has a summary. */
export const SUMMARIZED = 'summarized';

export const elementKindOf = (kind: EntityKind): ElementKind => (kind === 'label' ? 'node' : 'relationship');

const sqlTypes: Partial<Record<ValueKind, DataType>> = {
  boolean: types.boolean,
  integer: types.bigint,
  float: types.double,
  string: types.text,
  date: types.date,
  time: types.time,
  localtime: types.time,
  datetime: types.timestamp,
  localdatetime: types.timestamp,
  duration: types.interval,
};

/** The items of an empty list are of the type NULL. */
export const sqlTypeOf = (value: CypherValue): DataType =>
  isList(value) ? types.array(value.map(sqlTypeOf).reduce(widen, types.null)) : (sqlTypes[kindOf(value)] ?? types.any);

const textRows = z.array(z.tuple([z.string(), z.string()]));

/** A label hides a relationship type of the same name. One that is indexed is there even while nothing has it. */
export async function listEntities(db: Database, schema: string): Promise<EntitySummary[]> {
  const rows = await db.query(
    `SELECT DISTINCT ON (name) name, kind FROM (
       SELECT name, 'node' AS kind FROM (${namesSql(schema, 'labels')}) labels UNION ALL
       SELECT name, 'relationship' FROM (${namesSql(schema, 'types')}) types UNION ALL
       SELECT label, kind FROM ${indexTable(schema)}) entities
     ORDER BY name, kind`,
  );
  return textRows.parse(rows).map(([name, kind]) => ({ name, kind: kind === 'node' ? 'label' : 'relationship' }));
}

/** A property as SQL reads it, and as Cypher does if it can. */
interface Property {
  readonly field: Field;
  readonly exact?: Field;
}

/** @param sampled how many of the rows the values were taken from */
function propertyOf(name: string, values: readonly string[], sampled: number, rows: number): Property {
  const distinct = [...new Set(values)].map(fromJson);
  const field = propertyField(name, { distinct: distinct.map(sqlTypeOf), present: values.length, sampled, rows });
  const exact = exactField(name, distinct);
  return { field, exact: exact && { ...exact, statistics: field.statistics } };
}

const explained = z.tuple([z.object({ Plan: z.object({ 'Plan Rows': z.number() }) })]);

async function countRows(db: Database, from: string): Promise<number> {
  const [[counted] = []] = await db.query(`SELECT count(*) FROM (SELECT ${from} LIMIT ${SAMPLE_SIZE}) sample`);
  if (Number(counted) < SAMPLE_SIZE) return Number(counted);
  const [[plan] = []] = await db.query(`EXPLAIN (FORMAT JSON) SELECT ${from}`);
  return Math.max(SAMPLE_SIZE, explained.parse(JSON.parse(z.string().parse(plan)))[0].Plan['Plan Rows']);
}

async function sampleFields(db: Database, from: string, wanted: readonly string[], rows: number): Promise<Property[]> {
  const values = new Map<string, string[]>();
  const add = (found: unknown): void => {
    for (const [key, value] of textRows.parse(found))
      values
        .set(key, values.get(key) ?? [])
        .get(key)
        ?.push(value);
  };
  add(
    await db.query(
      `SELECT key, value::text FROM (SELECT properties ${from} LIMIT ${SAMPLE_SIZE}) sample, jsonb_each(properties)`,
    ),
  );
  const missed = wanted.filter((name) => !values.has(name)).map((name) => name.toLowerCase());
  if (rows >= SAMPLE_SIZE && missed.length > 0) {
    const everywhere = `SELECT DISTINCT ON (key) key, value::text FROM (SELECT properties ${from}) entity, jsonb_each(properties)`;
    add(
      await db.query(`${everywhere} WHERE lower(key) = ANY ($1::text[]) OR key = ANY ($2::text[]) OR $3`, [
        missed,
        wanted,
        wanted.includes(EVERY_FIELD),
      ]),
    );
  }
  const sampled = Math.max(1, Math.min(rows, SAMPLE_SIZE));
  return [...values.keys()]
    .sort()
    .map((name) => propertyOf(name, values.get(name)?.slice(0, sampled) ?? [], sampled, rows));
}

export async function describeEntity(
  db: Database,
  schema: string,
  name: string,
  wantedFields: readonly string[],
): Promise<EntityDescription | undefined> {
  const summary: EntitySummary | undefined =
    name === ALL_ELEMENTS
      ? { name, kind: 'label' }
      : (await listEntities(db, schema)).find((entity) => entity.name === name);
  if (!summary) return undefined;
  const kind = elementKindOf(summary.kind);
  const from = rowsSql(tableOf(schema, kind), kind, name);
  const indexes = (await readIndexes(db, schema)).filter(({ of, label }) => of === kind && label === name);
  const estimatedRows = await countRows(db, from);

  const properties = await sampleFields(db, from, wantedFields, estimatedRows);
  const marked = (field: Field, key = field.name): Field =>
    indexes.some(({ keys }) => keys[0] === key) ? { ...field, nativeType: INDEXED } : field;
  const sampled = properties.map(({ field }) => marked(field));
  const hasSummary = await completeSummary(db, schema);
  const nativeType = hasSummary ? SUMMARIZED : undefined;
  const ends = hasSummary && kind === 'relationship' ? await labelsAtEnds(db, schema, name) : [];
  const exactFields = [
    ...properties.flatMap(({ field, exact }) => (exact ? [marked({ ...exact, nativeType }, field.name)] : [])),
    ...ends.map((path) => facetField('endLabel', path)),
  ];
  const described = indexes.map(({ name, keys, unique }) => ({ name, fields: keys, unique, automatic: unique }));
  return { ...graphTable(summary, sampled, described, estimatedRows), exactFields };
}
