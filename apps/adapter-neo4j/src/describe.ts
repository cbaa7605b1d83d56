import { graphTable, propertyField } from '@trivium/adapter-sdk';
import {
  type EntityDescription,
  type EntityKind,
  type EntitySummary,
  EVERY_FIELD,
  type Field,
  type Index,
} from '@trivium/algebra';
import { hasCode } from '@trivium/errors';
import { formatType, orderKey, typeOfValue, type Value } from '@trivium/values';
import { z } from 'zod';
import { RESERVED_PREFIX } from './markers/recovery';
import { quoteName } from './quote';
import type { Runner } from './server';
import { sqlValue } from './values/from-neo4j';

/** Matches each element of the entity as `e`. */
export const matchAll = (kind: EntityKind, name: string): string =>
  kind === 'label' ? `MATCH (e:${quoteName(name)})` : `MATCH ()-[e:${quoteName(name)}]->()`;

const names = async (runner: Runner, procedure: string): Promise<string[]> =>
  (await runner.query(`CALL db.${procedure}()`))
    .map(([name]) => String(name))
    .filter((name) => !name.startsWith(RESERVED_PREFIX));

/** A label hides a relationship type of the same name. */
export async function listEntities(runner: Runner): Promise<EntitySummary[]> {
  const labels = new Set(await names(runner, 'labels'));
  const relationships = (await names(runner, 'relationshipTypes')).filter((name) => !labels.has(name));
  return [
    ...[...labels].sort().map((name) => ({ name, kind: 'label' as const })),
    ...relationships.sort().map((name) => ({ name, kind: 'relationship' as const })),
  ];
}

const indexRows = z.array(z.tuple([z.string(), z.array(z.string()), z.boolean()]));

async function readIndexes(runner: Runner, { kind, name }: EntitySummary): Promise<Index[]> {
  const text = `SHOW RANGE INDEXES YIELD name, entityType, labelsOrTypes, properties, owningConstraint, state
    WHERE state = 'ONLINE' AND entityType = $of AND labelsOrTypes = [$name]
    RETURN name, properties, owningConstraint IS NOT NULL`;
  try {
    const rows = indexRows.parse(await runner.query(text, { name, of: kind === 'label' ? 'NODE' : 'RELATIONSHIP' }));
    return rows.map(([name, fields, unique]) => ({ name, fields, unique, automatic: unique }));
  } catch (error) {
    // Reading data does not take the right to list indexes.
    if (hasCode(error, 'PERMISSION_DENIED')) return [];
    throw error;
  }
}

/** @param sampled how many elements the values were taken from */
function fieldOf(name: string, values: readonly Value[], sampled: number, rows: number): Field {
  // Values that sort as equal, such as 1 and 1.0, may still differ in type.
  const byKey = new Map(values.map((value) => [formatType(typeOfValue(value)) + orderKey(value), value]));
  const distinct = [...byKey.values()].map(typeOfValue);
  return propertyField(name, { distinct, present: values.length, sampled, rows });
}

async function sample(
  runner: Runner,
  match: string,
  size: number,
  wanted: readonly string[],
  rows: number,
): Promise<Field[]> {
  const limit = BigInt(size);
  const sampled = Math.max(1, Math.min(size, rows));
  const found = await runner.query(`${match} WITH e LIMIT $limit UNWIND keys(e) AS key RETURN key, collect(e[key])`, {
    limit,
  });
  const fields = found.map(([key, values]) =>
    fieldOf(String(key), z.array(z.unknown()).parse(values).map(sqlValue), sampled, rows),
  );
  if (rows <= size || wanted.length === 0) return fields;

  // The list of all keys is cheap, and spares a search of the whole entity for a name that is only a slip.
  const folded = new Set(wanted.map((name) => name.toLowerCase()));
  for (const key of await names(runner, 'propertyKeys')) {
    const isWanted = folded.has(key.toLowerCase()) || wanted.includes(EVERY_FIELD);
    if (!isWanted || fields.some((field) => field.name === key)) continue;
    const property = `e.${quoteName(key)}`;
    const values = await runner.query(`${match} WHERE ${property} IS NOT NULL RETURN ${property} LIMIT $limit`, {
      limit,
    });
    if (values.length > 0) fields.push(fieldOf(key, values.flat().map(sqlValue), rows, rows));
  }
  return fields;
}

export async function describeEntity(
  runner: Runner,
  name: string,
  wantedFields: readonly string[],
  sampleSize: number,
): Promise<EntityDescription | undefined> {
  const summary = (await listEntities(runner)).find((entity) => entity.name === name);
  if (!summary) return undefined;
  const match = matchAll(summary.kind, name);
  const estimatedRows = Number((await runner.query(`${match} RETURN count(e)`))[0]?.[0]);
  const indexes = await readIndexes(runner, summary);
  const wanted = [...wantedFields, ...indexes.flatMap((index) => index.fields)];
  return graphTable(summary, await sample(runner, match, sampleSize, wanted, estimatedRows), indexes, estimatedRows);
}
