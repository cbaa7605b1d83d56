import { jsonArrayFrom } from 'kysely/helpers/postgres';
import { granteesOf, indexed } from './grantees';
import { upgradedOptions } from './migrations/source-options';
import type { CatalogState, RoleRecord, UserRecord } from './records';
import type { Sealer } from './sealer';
import type { Queries } from './tables';

/** One statement, so one snapshot. */
export async function readState(db: Queries, sealer: Sealer): Promise<CatalogState> {
  const { version, sources, namespaces, owners, views, users, roles, policies, ...rights } = await db
    .selectFrom('installation')
    .select((eb) => [
      'version',
      jsonArrayFrom(eb.selectFrom('sources').selectAll().orderBy('name')).as('sources'),
      jsonArrayFrom(eb.selectFrom('namespaces').selectAll().orderBy('name')).as('namespaces'),
      jsonArrayFrom(eb.selectFrom('owners').selectAll()).as('owners'),
      jsonArrayFrom(
        eb.selectFrom('views').select(['namespace', 'name', 'definition', 'materialized', 'author']).orderBy('name'),
      ).as('views'),
      jsonArrayFrom(eb.selectFrom('users').selectAll()).as('users'),
      jsonArrayFrom(eb.selectFrom('grants').selectAll()).as('grants'),
      jsonArrayFrom(eb.selectFrom('roles').selectAll().orderBy('name')).as('roles'),
      jsonArrayFrom(eb.selectFrom('role_grants').selectAll()).as('roleGrants'),
      jsonArrayFrom(eb.selectFrom('entity_grants').selectAll()).as('entityGrants'),
      jsonArrayFrom(eb.selectFrom('role_entity_grants').selectAll()).as('roleEntityGrants'),
      jsonArrayFrom(eb.selectFrom('policies').selectAll().orderBy('namespace').orderBy('entity').orderBy('name')).as(
        'policies',
      ),
      jsonArrayFrom(eb.selectFrom('user_roles').selectAll().orderBy('role')).as('userRoles'),
      jsonArrayFrom(eb.selectFrom('role_roles').selectAll().orderBy('role')).as('roleRoles'),
    ])
    .executeTakeFirstOrThrow();
  const grantee = granteesOf({
    user: { grants: rights.grants, entityGrants: rights.entityGrants, memberships: rights.userRoles },
    role: { grants: rights.roleGrants, entityGrants: rights.roleEntityGrants, memberships: rights.roleRoles },
  });
  const roleRecords = roles.map(({ name, limits }): RoleRecord => ({ ...grantee('role', name), limits }));
  const limiting = roleRecords.filter(({ limits }) => Object.keys(limits).length > 0);
  const toUser = ({ name, identity, password_hash, administrator }: (typeof users)[number]): UserRecord => {
    const user = grantee('user', name);
    const limitedBy = administrator ? [] : limiting.filter((role) => user.roles.includes(role.name));
    return { ...user, identity, passwordHash: password_hash ?? undefined, administrator, limitedBy };
  };
  const policyRecords = policies.map(({ definition, ...policy }) => ({ ...policy, ...definition }));
  return {
    version: Number(version),
    sources: sources.map(({ address, sealed_options, ...source }) => ({
      ...source,
      address: address ?? undefined,
      options: upgradedOptions(source.type, sealed_options, sealer.unseal(sealed_options)),
    })),
    namespaces,
    owners: new Map(owners.map(({ namespace, source }) => [namespace, source])),
    views: views.map((view) => ({
      ...view,
      author: view.author ?? undefined,
      materialized: view.materialized ?? undefined,
    })),
    users: new Map(users.map((user) => [user.name, toUser(user)])),
    roles: new Map(roleRecords.map((role) => [role.name, role])),
    policies: policyRecords,
    policiesIn: indexed(policyRecords, ({ namespace }) => namespace),
  };
}
