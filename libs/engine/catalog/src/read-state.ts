import type { NamespaceRef, Privilege } from '@trivium/algebra';
import { required } from '@trivium/errors';
import type { ClientBase } from 'pg';
import type { CatalogState, SourceRecord, UserRecord, ViewRecord } from './records';
import type { Sealer } from './sealer';

interface StoredUser extends Omit<UserRecord, 'grants'> {
  readonly grants: readonly { readonly namespace: string; readonly privileges: readonly Privilege[] }[];
}

interface StoredState {
  readonly version: string;
  readonly sources: readonly (Omit<SourceRecord, 'options'> & { readonly sealed_options: string })[];
  readonly namespaces: readonly NamespaceRef[];
  readonly views: readonly ViewRecord[];
  readonly users: readonly StoredUser[];
}

const listOf = (rows: string): string =>
  `(SELECT coalesce(json_strip_nulls(json_agg(item)), '[]') FROM (${rows}) AS item)`;

// One statement, so one snapshot.
const STATE = `
  SELECT version,
    ${listOf('SELECT * FROM trivium_catalog.sources ORDER BY name')} AS sources,
    ${listOf('SELECT * FROM trivium_catalog.namespaces ORDER BY name')} AS namespaces,
    ${listOf('SELECT namespace, name, definition, materialized FROM trivium_catalog.views ORDER BY name')} AS views,
    ${listOf(`
      SELECT name, password_hash AS "passwordHash", administrator,
        ${listOf('SELECT namespace, array_agg(privilege) AS privileges FROM trivium_catalog.grants WHERE grantee = name GROUP BY namespace')} AS grants
      FROM trivium_catalog.users`)} AS users
  FROM trivium_catalog.installation`;

const toUser = (user: StoredUser): UserRecord => ({
  ...user,
  grants: new Map(user.grants.map(({ namespace, privileges }) => [namespace, new Set(privileges)])),
});

export async function readState(
  query: (text: string) => Promise<StoredState[]>,
  sealer: Sealer,
): Promise<CatalogState> {
  const stored = required((await query(STATE))[0], 'catalog row');
  return {
    ...stored,
    version: Number(stored.version),
    sources: stored.sources.map(({ sealed_options, ...source }) => ({
      ...source,
      options: sealer.unseal(sealed_options),
    })),
    users: new Map(stored.users.map((user) => [user.name, toUser(user)])),
  };
}

/** As the client's open transaction sees it. */
export const readStateWithin = (client: ClientBase, sealer: Sealer): Promise<CatalogState> =>
  readState(async (text) => (await client.query<StoredState>(text)).rows, sealer);
