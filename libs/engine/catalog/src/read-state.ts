import type { Privilege } from '@trivium/algebra';
import { jsonArrayFrom } from 'kysely/helpers/postgres';
import { upgradedOptions } from './migrations/source-options';
import type { CatalogState, UserRecord } from './records';
import type { Sealer } from './sealer';
import type { Queries, Tables } from './tables';

/** One statement, so one snapshot. */
export async function readState(db: Queries, sealer: Sealer): Promise<CatalogState> {
  const { version, sources, namespaces, owners, views, users, grants } = await db
    .selectFrom('installation')
    .select((eb) => [
      'version',
      jsonArrayFrom(eb.selectFrom('sources').selectAll().orderBy('name')).as('sources'),
      jsonArrayFrom(eb.selectFrom('namespaces').selectAll().orderBy('name')).as('namespaces'),
      jsonArrayFrom(eb.selectFrom('owners').selectAll()).as('owners'),
      jsonArrayFrom(
        eb.selectFrom('views').select(['namespace', 'name', 'definition', 'materialized']).orderBy('name'),
      ).as('views'),
      jsonArrayFrom(eb.selectFrom('users').selectAll()).as('users'),
      jsonArrayFrom(eb.selectFrom('grants').selectAll()).as('grants'),
    ])
    .executeTakeFirstOrThrow();
  const granted = byGrantee(grants);
  const toUser = ({ name, identity, password_hash, administrator }: (typeof users)[number]): UserRecord => ({
    name,
    identity,
    passwordHash: password_hash ?? undefined,
    administrator,
    grants: granted.get(name) ?? new Map(),
  });
  return {
    version: Number(version),
    sources: sources.map(({ address, sealed_options, ...source }) => ({
      ...source,
      address: address ?? undefined,
      options: upgradedOptions(source.type, sealed_options, sealer.unseal(sealed_options)),
    })),
    namespaces,
    owners: new Map(owners.map(({ namespace, source }) => [namespace, source])),
    views: views.map((view) => ({ ...view, materialized: view.materialized ?? undefined })),
    users: new Map(users.map((user) => [user.name, toUser(user)])),
  };
}

function byGrantee(grants: readonly Tables['grants'][]): Map<string, UserRecord['grants']> {
  const grantees = new Map<string, Map<string, Set<Privilege>>>();
  for (const { grantee, namespace, privilege } of grants) {
    const namespaces = grantees.get(grantee) ?? new Map<string, Set<Privilege>>();
    namespaces.set(namespace, (namespaces.get(namespace) ?? new Set<Privilege>()).add(privilege));
    grantees.set(grantee, namespaces);
  }
  return grantees;
}
