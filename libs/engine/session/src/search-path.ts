import type { Schemas } from '@trivium/contracts';
import { hasCode, TriviumError } from '@trivium/errors';

export interface SearchPath {
  readonly text: string;
  /** The first of its namespaces that exists, in which new tables are made. */
  readonly first: string;
  /** Those after it. They need not exist. */
  readonly others: readonly string[];
}

interface Standing {
  readonly namespace: string;
  readonly searchPath?: SearchPath;
}

/** PostgreSQL's clients set a path of this alone, or an empty one, so that no plain name finds a table. */
const NOWHERE = 'pg_catalog';

async function visibleName(name: string, schemas: Schemas): Promise<string | undefined> {
  // Standing in `public` takes no grant.
  if (name === 'public') return name;
  try {
    return (await schemas.namespace(name))?.name;
  } catch (error) {
    if (hasCode(error, 'PERMISSION_DENIED')) return undefined;
    throw error;
  }
}

export async function parseSearchPath(text: string, schemas: Schemas, user: string): Promise<SearchPath> {
  const names = text
    .split(',')
    .map((name) => name.trim().replace(/^"(.*)"$/, '$1'))
    .map((name) => (name === '$user' ? user : name))
    .filter((name) => name !== '' && name !== NOWHERE);
  for (const [index, name] of names.entries()) {
    const first = await visibleName(name, schemas);
    if (first !== undefined) return { text, first, others: names.slice(index + 1) };
  }
  if (names.length === 0) return { text, first: NOWHERE, others: [] };
  throw new TriviumError('UNKNOWN_NAMESPACE', `There is no namespace on the path '${text}'.`);
}

/** USE, or a statement's own namespace, takes the place of the whole path. */
const pathInForce = ({ namespace, searchPath }: Standing): SearchPath | undefined =>
  searchPath?.first === namespace ? searchPath : undefined;

export const showSearchPath = (standing: Standing): string => pathInForce(standing)?.text ?? standing.namespace;

export const otherNamespaces = (standing: Standing): readonly string[] | undefined => pathInForce(standing)?.others;
