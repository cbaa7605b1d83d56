import { deserialize } from '@trivium/algebra';
import type { Sources } from '@trivium/catalog';
import { required, type TriviumError } from '@trivium/errors';
import type { DataType } from '@trivium/values';

/** Each type mismatch widens one more field, while a schema that has just been loaded again is rarely stale once more. */
const PLANS_FOR_TYPE_MISMATCHES = 64;
const PLANS_FOR_STALE_SCHEMAS = 3;

/** Corrects the cached schema by what an error shows, and gives the number of plans that the statement is worth in all. */
export async function learnFrom({ code, context }: TriviumError, sources: Sources): Promise<number> {
  if (code === 'SAMPLE_MISFIT') {
    const detail = (key: string): string => required(context.details?.[key], key);
    const namespace = await sources.namespace(detail('namespace'));
    if (!namespace) return 1;
    sources
      .get(namespace.source)
      .container(namespace.container)
      .widenField(detail('entity'), detail('field'), deserialize<DataType>(detail('found'), 'kind'));
    return PLANS_FOR_TYPE_MISMATCHES;
  }
  const isStale = code === 'SCHEMA_CHANGED' || code === 'UNKNOWN_ENTITY' || code === 'UNKNOWN_COLUMN';
  if (!isStale || context.source === undefined) return 1;
  sources.find(context.source)?.expire();
  return PLANS_FOR_STALE_SCHEMAS;
}
