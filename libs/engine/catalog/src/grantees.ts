import type { Privilege } from '@trivium/algebra';
import { type Grantee, type Grants, PUBLIC_ROLE } from './records';
import type { Tables } from './tables';

type GrantRow = Tables['grants'];

export interface GranteeRows {
  readonly grants: readonly GrantRow[];
  readonly memberships: readonly Tables['user_roles'][];
}

interface LookUps {
  readonly grants: (grantee: string) => GranteeRows['grants'];
  readonly memberships: (member: string) => GranteeRows['memberships'];
}

function indexed<Row>(rows: readonly Row[], keyOf: (row: Row) => string): (key: string) => readonly Row[] {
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

/** Works out each grantee's whole rights when the catalog is read, so that checking one is a single lookup. */
export function granteesOf(
  stored: Record<Grantee['kind'], GranteeRows>,
): (kind: Grantee['kind'], name: string) => Grantee {
  const lookUpsFor = ({ grants, memberships }: GranteeRows): LookUps => ({
    grants: indexed(grants, (row) => row.grantee),
    memberships: indexed(memberships, (row) => row.member),
  });
  const lookUps = { user: lookUpsFor(stored.user), role: lookUpsFor(stored.role) };
  return (kind, name) => {
    const own = lookUps[kind].grants(name);
    const ownRoles = lookUps[kind].memberships(name).map(({ role }) => role);
    const roles = new Set(kind === 'user' ? [...ownRoles, PUBLIC_ROLE] : ownRoles);
    // A Set's iterator also visits what is added on the way.
    for (const each of roles) for (const { role } of lookUps.role.memberships(each)) roles.add(role);
    const inherited = [...roles].flatMap((role) => lookUps.role.grants(role));
    return {
      kind,
      name,
      ownGrants: byNamespace(own),
      ownRoles,
      roles: [...roles],
      grants: byNamespace([...own, ...inherited]),
    };
  };
}
