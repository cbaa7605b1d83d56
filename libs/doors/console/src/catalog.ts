import type { Column, Entity, RequestOf, Source, SurveyEvent } from './api';
import type { NamespaceRef } from '@trivium/algebra';
import type { Session, SourceInfo } from '@trivium/contracts';
import { TriviumError } from '@trivium/errors';
import { withDeadline } from '@trivium/resources';
import { formatType, type NamedType } from '@trivium/values';
import type { Emit } from './events';

/** As long as a source gets to show that it is up. */
const LOOKUP_MILLIS = 5000;

export const columnOf = ({ name, type }: NamedType): Column => ({ name, type: formatType(type) });

const sourceOf = ({ name, type, namespaces }: SourceInfo): Source => ({
  name,
  type,
  namespaces: namespaces.map((namespace) => ({ name: namespace.name, model: namespace.model })),
});

async function checked(source: SourceInfo): Promise<Source> {
  const { isAvailable, error, namespaces } = await source.check();
  return { ...sourceOf({ ...source, namespaces }), isAvailable, error };
}

export function listSources({ metadata }: Session): Promise<Source[]> {
  const sources = metadata.sources().filter(({ name }) => name !== 'system');
  return Promise.all(sources.map(checked));
}

export async function surveySources({ metadata }: Session, emit: Emit<SurveyEvent>): Promise<void> {
  const sources = metadata.sources();
  await emit({ kind: 'known', sources: sources.map(sourceOf) });
  await Promise.all(sources.map(async (source) => emit({ kind: 'checked', source: await checked(source) })));
}

async function namespaceNamed({ metadata }: Session, name: string): Promise<NamespaceRef> {
  const silence = (): TriviumError => new TriviumError('SOURCE_UNAVAILABLE', `No answer within ${LOOKUP_MILLIS} ms.`);
  const namespace = await withDeadline(metadata.schemas.namespace(name), LOOKUP_MILLIS, silence);
  if (!namespace) throw new TriviumError('UNKNOWN_NAMESPACE', `There is no namespace "${name}".`);
  return namespace;
}

/** Names only: describing every entity would be slow on a large source. */
export async function listEntities(session: Session, namespace: string): Promise<Entity[]> {
  const entities = await session.metadata.listOrFail(await namespaceNamed(session, namespace));
  return entities.map(({ name, kind, view }) => ({ name, kind: view ? 'view' : kind }));
}

export async function listColumns(session: Session, request: RequestOf<'columns'>): Promise<Column[]> {
  const namespace = await namespaceNamed(session, request.namespace);
  // This finds a hung source in seconds. Describing has minutes, as it may mean reading a large file.
  const entities = await session.metadata.listOrFail(namespace);
  if (!entities.some(({ name }) => name === request.entity)) return [];
  const { fields } = await session.metadata.require(namespace, request.entity);
  return fields.filter(({ hidden }) => !hidden).map(columnOf);
}
