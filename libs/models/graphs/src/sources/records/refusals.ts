import type { NamespaceRef } from '@trivium/algebra';
import { notSupported, type TriviumError } from '@trivium/errors';
import type { Step } from '../../query/query';

const placeOf = ({ model, name }: NamespaceRef): string => `in the ${model} namespace "${name}"`;

export const relationshipRefusal = (verb: string, namespace: NamespaceRef): TriviumError =>
  notSupported(`${verb} a relationship ${placeOf(namespace)}`, {
    hint:
      namespace.model === 'relational'
        ? 'A relationship is a foreign key here: set or remove the properties that hold it.'
        : 'Make a graph with CREATE DATABASE.',
  });

/** Refuses the writes that have no meaning for rows and documents, as far as the statement's text shows them. */
export function checkRecordWrites(writes: readonly Step[], namespace: NamespaceRef): void {
  const hint = `A node's one label is its ${namespace.model === 'relational' ? 'table' : 'collection'}.`;
  const creations = writes.flatMap((step) => ('creations' in step ? step.creations : []));
  const updates = writes.flatMap((step) =>
    step.kind === 'merge' ? [...step.onCreate, ...step.onMatch] : step.kind === 'update' ? step.updates : [],
  );
  if (creations.some(({ kind }) => kind === 'relationship')) throw relationshipRefusal('Creating', namespace);
  if (creations.some((creation) => creation.kind === 'node' && new Set(creation.labels).size !== 1))
    throw notSupported(`Creating a node without exactly one label ${placeOf(namespace)}`, { hint });
  if (creations.some(({ computed }) => computed))
    throw notSupported(`Creating a node with a computed label ${placeOf(namespace)}`, { hint });
  if (updates.some(({ kind }) => kind === 'labels'))
    throw notSupported(`Setting or removing a label ${placeOf(namespace)}`, { hint });
}
