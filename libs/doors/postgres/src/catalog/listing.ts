import { setTimeout as sleep } from 'node:timers/promises';
import type { NamespaceRef } from '@trivium/algebra';
import type { EntityInfo, Metadata } from '@trivium/contracts';
import { errorCodes, toTriviumError } from '@trivium/errors';

/** A source that takes longer to list a namespace does not hold up the others any further. */
const LISTING_MILLIS = 10_000;

export interface ListedEntity extends EntityInfo {
  /** The text of a view that Trivium keeps. */
  readonly query?: string;
}

export interface ListedNamespace {
  readonly namespace: NamespaceRef;
  readonly entities: readonly ListedEntity[];
  /** Set where the entities are missing because their source did not answer. */
  readonly isUnavailable: boolean;
}

async function entitiesOf(metadata: Metadata, namespace: NamespaceRef): Promise<readonly ListedEntity[] | undefined> {
  try {
    const entities = await metadata.entities(namespace.name);
    if (entities.some(({ tableType }) => tableType === 'UNAVAILABLE')) return undefined;
    return entities.map((entity) => ({
      ...entity,
      query: metadata.schemas.view(namespace, entity.name)?.definition.text,
    }));
  } catch (error) {
    if (errorCodes[toTriviumError(error).code].fault === 'internal') throw error;
    return undefined;
  }
}

/** All that a user may see of these namespaces. Sources are asked side by side, and each for one namespace at a time. */
export async function listNamespaces(
  metadata: Metadata,
  namespaces: readonly NamespaceRef[],
): Promise<ListedNamespace[]> {
  const found = new Map<NamespaceRef, readonly ListedEntity[] | undefined>();
  async function listSource(source: string): Promise<void> {
    for (const namespace of namespaces.filter((each) => each.source === source)) {
      const timeout = sleep(LISTING_MILLIS, undefined, { ref: false });
      const entities = await Promise.race([entitiesOf(metadata, namespace), timeout]);
      if (!entities) return;
      found.set(namespace, entities);
    }
  }
  await Promise.all([...new Set(namespaces.map(({ source }) => source))].map(listSource));
  return namespaces.map((namespace) => ({
    namespace,
    entities: found.get(namespace) ?? [],
    isUnavailable: !found.has(namespace),
  }));
}
