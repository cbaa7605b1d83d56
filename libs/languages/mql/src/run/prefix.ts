import type { ExecutionContext } from '@trivium/contracts';
import { asDocument, asDocuments, isStageName, MONGODB_ONLY, onlyField } from '@trivium/documents';
import { type Document, documentOf, isDocument, type Value } from '@trivium/values';
import { type CollectionTarget, findTarget, locate } from './target';

const FOREIGN_STAGES = ['$lookup', '$graphLookup', '$unionWith'];

/** The bare name of a collection in the target's own database. Trivium's views are unknown there. */
export async function localName(
  context: ExecutionContext,
  target: CollectionTarget,
  place: Value,
): Promise<string | undefined> {
  const [namespace, name] = await locate(context, target.namespace, place);
  const found = namespace.name === target.namespace.name ? await findTarget(context, namespace, name) : undefined;
  return found?.kind === 'collection' && found.store === 'native' ? name : undefined;
}

/** The stage as MongoDB can run it, unless it reaches outside the namespace. Stages are known by name, never passed on trust. */
async function forMongoDb(
  context: ExecutionContext,
  target: CollectionTarget,
  stage: Document,
): Promise<Document | undefined> {
  const [name, operand] = onlyField(stage);
  if (name === '$out' || name === '$merge' || !(isStageName(name) || MONGODB_ONLY.has(name))) return undefined;
  // MongoDB refuses this one inside a transaction.
  if (name === '$unionWith' && !context.autoCommit) return undefined;
  if (name !== '$facet' && !FOREIGN_STAGES.includes(name)) return stage;
  const options = new Map(isDocument(operand) ? operand : documentOf({ coll: operand }));
  for (const [key, inner] of options) {
    if (name !== '$facet' && key !== 'pipeline') continue;
    const stages = await nativePrefix(context, target, asDocuments(inner));
    if (stages.length < asDocuments(inner).length) return undefined;
    options.set(key, stages);
  }
  const key = name === '$unionWith' ? 'coll' : 'from';
  const place =
    name === '$facet'
      ? undefined
      : key === 'coll'
        ? documentOf({ db: options.get('db'), coll: options.get(key) })
        : options.get(key);
  if (place !== undefined && options.has(key)) {
    const local = await localName(context, target, place);
    if (local === undefined) return undefined;
    options.set(key, local);
  }
  if (name === '$unionWith') options.delete('db');
  return new Map([[name, asDocument(options)]]);
}

/** The longest start of a pipeline that MongoDB can run. */
export async function nativePrefix(
  context: ExecutionContext,
  target: CollectionTarget,
  stages: readonly Document[],
): Promise<Document[]> {
  const prefix: Document[] = [];
  for (const stage of stages) {
    const sent = await forMongoDb(context, target, stage);
    if (!sent) break;
    prefix.push(sent);
  }
  return prefix;
}
