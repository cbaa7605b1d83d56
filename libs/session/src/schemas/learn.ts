import { deserialize } from '@trivium/algebra';
import type { Sources } from '@trivium/catalog';
import { required, type TriviumError } from '@trivium/errors';
import type { DataType } from '@trivium/values';

/** Corrects the cached schema by what an error shows. Says whether planning the statement again could now succeed. */
export async function learnFrom({ code, context }: TriviumError, sources: Sources): Promise<boolean> {
  if (code === 'SAMPLE_MISFIT') {
    const detail = (key: string): string => required(context.details?.[key], key);
    const namespace = await sources.namespace(detail('namespace'));
    if (!namespace) return false;
    sources
      .get(namespace.source)
      .container(namespace.container)
      .widenField(detail('entity'), detail('field'), deserialize<DataType>(detail('found'), 'kind'));
    return true;
  }
  const isStale = code === 'SCHEMA_CHANGED' || code === 'UNKNOWN_ENTITY' || code === 'UNKNOWN_COLUMN';
  if (!isStale || context.source === undefined) return false;
  sources.find(context.source)?.expire();
  return true;
}
