import type { EntitySummary, NamespaceRef } from '@trivium/algebra';
import type { EntityInfo } from '@trivium/contracts';
import { isBuiltIn } from '../../access/rights';
import type { Connection } from '../../connection';
import { SessionMetadata } from '../../metadata';

export type Wanted = ReadonlyMap<string, string>;

export const CATALOG = 'trivium';

/** The users' namespaces that the viewer may read. */
export async function namespacesOf(viewer: Connection, name?: string): Promise<NamespaceRef[]> {
  const all = await new SessionMetadata(viewer).namespaces();
  return all.filter((each) => !isBuiltIn(each.name) && (name === undefined || each.name === name));
}

/** A source that is down fails the query, as an answer without its tables would pass for the whole. */
export async function* summariesOf(
  viewer: Connection,
  wanted: Wanted,
): AsyncGenerator<{ namespace: NamespaceRef; summary: EntitySummary }> {
  const metadata = new SessionMetadata(viewer);
  const name = wanted.get('table_name');
  for (const namespace of await namespacesOf(viewer, wanted.get('table_schema') ?? wanted.get('constraint_schema'))) {
    for (const summary of await metadata.listOrFail(namespace))
      if (name === undefined || summary.name === name) yield { namespace, summary };
  }
}

export async function* entitiesOf(viewer: Connection, wanted: Wanted): AsyncGenerator<EntityInfo> {
  const metadata = new SessionMetadata(viewer);
  for await (const { namespace, summary } of summariesOf(viewer, wanted)) yield metadata.describe(namespace, summary);
}
