import type { NamespaceRef } from '@trivium/algebra';
import type { EntityInfo, Metadata } from '@trivium/contracts';
import { CATALOG_NAME } from '@trivium/door-kit';
import type { MetadataArgument } from '../messages';
import type { Entry } from './listing';

export type Arguments = readonly MetadataArgument[];

export const textOf = (argument: MetadataArgument): string | undefined =>
  typeof argument === 'string' ? argument : undefined;

/** Most operations start with the arguments catalog, schema and table. */
export async function namespacesIn(metadata: Metadata, [catalog, schema]: Arguments): Promise<readonly NamespaceRef[]> {
  return catalog && catalog !== CATALOG_NAME ? [] : metadata.namespaces(textOf(schema));
}

export async function entitiesIn(metadata: Metadata, args: Arguments): Promise<EntityInfo[]> {
  const entities: EntityInfo[] = [];
  for (const { name } of await namespacesIn(metadata, args)) {
    entities.push(...(await metadata.entities(name, textOf(args[2]))));
  }
  return entities;
}

/** For operations that take names, not patterns. A name that is absent matches all. */
export async function entitiesNamed(metadata: Metadata, [catalog, schema, table]: Arguments): Promise<EntityInfo[]> {
  const literal = (name: MetadataArgument): string | undefined => textOf(name)?.replace(/[%_.\\]/g, '\\$&');
  return entitiesIn(metadata, [catalog, literal(schema || undefined), literal(table)]);
}

export const placeOf = ({ namespace, name }: EntityInfo, prefix = ''): Entry => ({
  [`${prefix}TABLE_CAT`]: CATALOG_NAME,
  [`${prefix}TABLE_SCHEM`]: namespace.name,
  [`${prefix}TABLE_NAME`]: name,
});
