import type { ForeignKey, NamespaceRef, ReferentialAction } from '@trivium/algebra';
import type { EntityInfo, Metadata } from '@trivium/contracts';

/** A foreign key with both of its ends. */
export interface Reference {
  readonly key: ForeignKey;
  readonly from: EntityInfo;
  readonly to: EntityInfo;
}

/** The codes of `DatabaseMetaData.importedKeyCascade` and its kin. */
export const jdbcRules: Readonly<Record<ReferentialAction, number>> = {
  cascade: 0,
  restrict: 1,
  setNull: 2,
  none: 3,
  setDefault: 4,
};

export const isSameEntity = (left: EntityInfo, right: EntityInfo): boolean =>
  left.name === right.name && left.namespace.name === right.namespace.name;

/** The foreign keys that can start or end in a namespace: those of its source whose ends the user may both read. */
export async function referencesAround(metadata: Metadata, namespace: NamespaceRef): Promise<Reference[]> {
  if (namespace.model !== 'relational') return [];
  const entities: EntityInfo[] = [];
  for (const { name, source, model } of await metadata.namespaces()) {
    if (source === namespace.source && model === 'relational') entities.push(...(await metadata.entities(name)));
  }
  const byPlace = new Map(entities.map((entity) => [`${entity.namespace.container}\0${entity.name}`, entity]));
  return entities.flatMap((from) =>
    from.foreignKeys.flatMap((key) => {
      const to = byPlace.get(`${key.referenced.container}\0${key.referenced.entity}`);
      return to ? [{ key, from, to }] : [];
    }),
  );
}
