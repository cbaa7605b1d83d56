import type { Schemas } from '@trivium/contracts';
import { unlessAborted } from '@trivium/resources';

/** For one statement, which stops waiting for a source at its signal. The answer still reaches the cache. */
export const abortable = (schemas: Schemas, signal: AbortSignal): Schemas => ({
  namespaces: () => unlessAborted(schemas.namespaces(), signal),
  namespace: (name) => unlessAborted(schemas.namespace(name), signal),
  entities: (namespace) => unlessAborted(schemas.entities(namespace), signal),
  entity: (namespace, name) => unlessAborted(schemas.entity(namespace, name), signal),
  view: (namespace, name) => schemas.view(namespace, name),
  isRestricted: (namespace, name) => schemas.isRestricted(namespace, name),
  findFields: (entity, names) => unlessAborted(schemas.findFields(entity, names), signal),
  functions: (namespace) => unlessAborted(schemas.functions(namespace), signal),
  capabilities: (source) => unlessAborted(schemas.capabilities(source), signal),
});
