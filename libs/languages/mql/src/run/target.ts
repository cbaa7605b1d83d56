import type { DocumentFragment, Entity, NamespaceRef, Privilege } from '@trivium/algebra';
import { type ExecutionContext, isView, type View } from '@trivium/contracts';
import { asDocument, asOptions, asText, type Documents } from '@trivium/documents';
import { didYouMean, TriviumError } from '@trivium/errors';
import {
  type Batches,
  DateValue,
  type Document,
  isDocument,
  isList,
  TimestampValue,
  type Value,
  valueAt,
} from '@trivium/values';

/** A collection whose store runs MongoDB commands. It need not exist. */
export interface CollectionTarget {
  readonly kind: 'collection';
  readonly namespace: NamespaceRef;
  readonly name: string;
  /** `scanned` is a native store's collection that the user sees only a part of, and so reads as SQL does. */
  readonly store: 'native' | 'stored' | 'scanned';
}

/** What a name in `db.name` stands for. An `entity` is reached through the algebra: a table, a label or a foreign collection. */
export type Target =
  | CollectionTarget
  | { readonly kind: 'entity'; readonly entity: Entity }
  | { readonly kind: 'view'; readonly view: View };

export async function namespaceNamed({ schemas }: ExecutionContext, name: string): Promise<NamespaceRef> {
  const namespace = await schemas.namespace(name);
  if (namespace) return namespace;
  const hint = didYouMean(
    name,
    (await schemas.namespaces()).map((each) => each.name),
  );
  throw new TriviumError('UNKNOWN_NAMESPACE', `There is no namespace "${name}".`, { hint });
}

export const storeOf = async (
  { schemas }: ExecutionContext,
  namespace: NamespaceRef,
): Promise<CollectionTarget['store'] | undefined> =>
  namespace.model === 'document' ? (await schemas.capabilities(namespace.source)).documents : undefined;

/** The names of collections match exactly, as in MongoDB, and their fields are never sampled. */
export async function findTarget(
  context: ExecutionContext,
  namespace: NamespaceRef,
  name: string,
): Promise<Target | undefined> {
  const { schemas } = context;
  const store = await storeOf(context, namespace);
  const found = store ? schemas.view(namespace, name) : await schemas.entity(namespace, name);
  if (found && isView(found)) return { kind: 'view', view: found };
  if (!store) return found && { kind: 'entity', entity: found };
  if (!schemas.isRestricted(namespace, name)) return { kind: 'collection', namespace, name, store };
  const entity = await schemas.entity(namespace, name);
  if (entity?.name === name && !isView(entity) && entity.view) return { kind: 'entity', entity };
  return { kind: 'collection', namespace, name, store: store === 'native' ? 'scanned' : store };
}

export async function targetNamed(context: ExecutionContext, namespace: NamespaceRef, name: string): Promise<Target> {
  const target = await findTarget(context, namespace, name);
  if (target) return target;
  const names = (await context.schemas.entities(namespace)).map((entity) => entity.name);
  throw new TriviumError(
    'UNKNOWN_ENTITY',
    `There is no "${name}" in the ${namespace.model} namespace "${namespace.name}".`,
    {
      hint: didYouMean(name, names) ?? 'Collections live in a document namespace, which "use NAME" makes.',
    },
  );
}

/** A name, or `{db, coll}`. */
export async function locate(
  context: ExecutionContext,
  home: NamespaceRef,
  place: Value,
): Promise<[NamespaceRef, string]> {
  if (!isDocument(place)) return [home, asText(place)];
  const parts = asOptions(place, ['coll'], ['db']);
  return [await namespaceNamed(context, asText(parts.get('db') ?? home.name)), asText(parts.get('coll'))];
}

/** MongoDB has one type of date, in milliseconds. Finer ones and SQL's own come from parameters and from tables. */
function withBsonDates(value: Value): Value {
  if (isList(value)) return value.map(withBsonDates);
  if (isDocument(value)) return new Map(Array.from(value, ([name, field]) => [name, withBsonDates(field)]));
  if (value instanceof DateValue) return TimestampValue.ofDate(value);
  return value instanceof TimestampValue ? TimestampValue.ofMillis(value.millis) : value;
}

export const fragmentFor = (
  { namespace, store }: CollectionTarget,
  command: Document,
  privileges: readonly Privilege[],
): DocumentFragment => ({
  kind: 'document',
  namespace,
  privileges,
  command: store === 'native' ? asDocument(withBsonDates(command)) : command,
});

export async function* documentsIn(batches: Batches): AsyncGenerator<readonly Document[]> {
  for await (const {
    length,
    vectors: [vector],
  } of batches) {
    if (vector) yield Array.from({ length }, (_, row) => asDocument(valueAt(vector, row)));
  }
}

async function allOf(documents: Documents): Promise<Document[]> {
  const chunks: (readonly Document[])[] = [];
  for await (const chunk of documents) chunks.push(chunk);
  return chunks.flat();
}

/** Sends a command, and gives the documents of its cursor or else its one reply. */
export const sendCommand = (
  context: ExecutionContext,
  target: CollectionTarget,
  command: Document,
  privileges: readonly Privilege[],
): Promise<Document[]> => allOf(documentsIn(context.send({ fragment: fragmentFor(target, command, privileges) })));
