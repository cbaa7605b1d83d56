import type { Privilege } from '@trivium/algebra';
import { type EntityGrants, type Grantee, type Grants, PUBLIC_ROLE } from './records';
import type { Tables } from './tables';

type GrantRow = Tables['grants'];

export interface GranteeRows {
  readonly grants: readonly GrantRow[];
  readonly entityGrants: readonly Tables['entity_grants'][];
  readonly memberships: readonly Tables['user_roles'][];
}

interface LookUps {
  readonly grants: (grantee: string) => GranteeRows['grants'];
  readonly entityGrants: (grantee: string) => GranteeRows['entityGrants'];
  readonly memberships: (member: string) => GranteeRows['memberships'];
}

export function indexed<Row>(rows: readonly Row[], keyOf: (row: Row) => string): (key: string) => readonly Row[] {
  const index = new Map<string, Row[]>();
  for (const row of rows) {
    const group = index.get(keyOf(row)) ?? [];
    group.push(row);
    index.set(keyOf(row), group);
  }
  return (key) => index.get(key) ?? [];
}

function byNamespace(rows: readonly GrantRow[]): Grants {
  const grants = new Map<string, Set<Privilege>>();
  for (const { namespace, privilege } of rows)
    grants.set(namespace, (grants.get(namespace) ?? new Set<Privilege>()).add(privilege));
  return grants;
}

function byEntity(rows: GranteeRows['entityGrants']): EntityGrants {
  const grants = new Map<string, Map<string, Map<Privilege, 'all' | Set<string>>>>();
  for (const { namespace, entity, privilege, field } of rows) {
    const entities = grants.get(namespace) ?? new Map<string, Map<Privilege, 'all' | Set<string>>>();
    const privileges = entities.get(entity) ?? new Map<Privilege, 'all' | Set<string>>();
    const columns = privileges.get(privilege) ?? new Set<string>();
    privileges.set(privilege, field === '' || columns === 'all' ? 'all' : columns.add(field));
    grants.set(namespace, entities.set(entity, privileges));
  }
  return grants;
}

/** Works out each grantee's whole rights when the catalog is read, so that checking one is a single lookup. */
export function granteesOf(
  stored: Record<Grantee['kind'], GranteeRows>,
): (kind: Grantee['kind'], name: string) => Grantee {
  const lookUpsFor = ({ grants, entityGrants, memberships }: GranteeRows): LookUps => ({
    entityGrants: indexed(entityGrants, (row) => row.grantee),
    grants: indexed(grants, (row) => row.grantee),
    memberships: indexed(memberships, (row) => row.member),
  });
  const lookUps = { user: lookUpsFor(stored.user), role: lookUpsFor(stored.role) };
  return (kind, name) => {
    const own = lookUps[kind].grants(name);
    const ownOnEntities = lookUps[kind].entityGrants(name);
    const ownRoles = lookUps[kind].memberships(name).map(({ role }) => role);
    const roles = new Set(kind === 'user' ? [...ownRoles, PUBLIC_ROLE] : ownRoles);
    // A Set's iterator also visits what is added on the way.
    for (const each of roles) for (const { role } of lookUps.role.memberships(each)) roles.add(role);
    const inherited = [...roles].flatMap((role) => lookUps.role.grants(role));
    return {
      kind,
      name,
      ownGrants: byNamespace(own),
      ownEntityGrants: byEntity(ownOnEntities),
      ownRoles,
      roles: [...roles],
      grants: byNamespace([...own, ...inherited]),
      entityGrants: byEntity([...ownOnEntities, ...[...roles].flatMap((role) => lookUps.role.entityGrants(role))]),
    };
  };
}
