import type { Grantee } from '@trivium/catalog';
import { required } from '@trivium/errors';
import { type Row, TimestampValue, types } from '@trivium/values';
import { isSameName } from '../commands/names';
import { requireGrantee } from '../commands/roles';
import type { Connection } from '../connection';
import type { SystemTable } from './tables';

const { text, bigint, boolean, double, timestamp } = types;
const names = types.array(text);

const bigintOf = (value: number | undefined): bigint | null => (value === undefined ? null : BigInt(value));

/** An administrator sees everyone, and any other user themselves and their roles. */
function canSee({ kind, name }: Grantee, { user, rights, services }: Connection): boolean {
  if (rights.isAdministrator) return true;
  return kind === 'user'
    ? name === user
    : required(services.catalog.state.users.get(user), 'user').roles.includes(name);
}

/** The namespace, the privilege, and for a grant on one entity its name and columns. */
function grantRows({ ownGrants, ownEntityGrants }: Grantee): Row[] {
  const rows: Row[] = [];
  for (const [namespace, privileges] of ownGrants)
    for (const privilege of privileges) rows.push([namespace, privilege.toUpperCase(), null, null]);
  for (const [namespace, entities] of ownEntityGrants) {
    for (const [entity, privileges] of entities) {
      for (const [privilege, columns] of privileges)
        rows.push([namespace, privilege.toUpperCase(), entity, columns === 'all' ? null : [...columns].sort()]);
    }
  }
  return rows.sort();
}

const users: SystemTable = {
  columns: { name: text, administrator: boolean, has_password: boolean, roles: names },
  async *rows(viewer) {
    for (const user of viewer.services.catalog.state.users.values())
      if (canSee(user, viewer)) yield [user.name, user.administrator, user.passwordHash !== undefined, user.ownRoles];
  },
};

const roles: SystemTable = {
  columns: {
    name: text,
    roles: names,
    statement_millis: bigint,
    query_memory_bytes: bigint,
    concurrent_statements: bigint,
  },
  async *rows(viewer) {
    for (const role of viewer.services.catalog.state.roles.values()) {
      const { statementMillis, queryMemoryBytes, concurrentStatements } = role.limits;
      if (canSee(role, viewer))
        yield [role.name, role.ownRoles, ...[statementMillis, queryMemoryBytes, concurrentStatements].map(bigintOf)];
    }
  },
};

const grants: SystemTable = {
  columns: { grantee: text, grantee_kind: text, namespace: text, privilege: text, entity: text, columns: names },
  async *rows(viewer) {
    const { state } = viewer.services.catalog;
    for (const grantee of [...state.users.values(), ...state.roles.values()])
      if (canSee(grantee, viewer)) yield* grantRows(grantee).map((row) => [grantee.name, grantee.kind, ...row]);
  },
};

const policies: SystemTable = {
  columns: {
    name: text,
    namespace: text,
    entity: text,
    command: text,
    permissive: boolean,
    grantees: names,
    using_condition: text,
    check_condition: text,
  },
  // For administrators alone: a condition may name hidden columns and values.
  async *rows({ rights }) {
    if (!rights.isAdministrator) return;
    for (const { name, namespace, entity, command, isPermissive, grantees, using, check } of rights.state.policies) {
      const conditions = [using?.text ?? null, check?.text ?? null];
      yield [
        name,
        namespace,
        entity,
        command.toUpperCase(),
        isPermissive,
        grantees.map((each) => each.name),
        ...conditions,
      ];
    }
  },
};

const history: SystemTable = {
  columns: {
    id: bigint,
    started_at: timestamp,
    event: text,
    user_name: text,
    door: text,
    address: text,
    language: text,
    statement: text,
    entities: names,
    row_count: bigint,
    elapsed_ms: double,
    outcome: text,
  },
  // For administrators alone: a user's name may have been another's before.
  async *rows({ rights, services }) {
    if (!rights.isAdministrator) return;
    await services.audit.flush();
    for await (const { id, entry } of services.catalog.history.read()) {
      const { startedAt, event, user, door, address, language, statement, entities, rows, milliseconds, outcome } =
        entry;
      const details = [user, door, address, language, statement, entities].map((detail) => detail ?? null);
      yield [BigInt(id), TimestampValue.ofMillis(startedAt), event, ...details, bigintOf(rows), milliseconds, outcome];
    }
  },
};

export const accessTables = { users, roles, grants, policies, history };

/** For SHOW GRANTS: each privilege that a grantee has in effect, with the role that it comes through. */
export function effectiveGrants(name: string | undefined, viewer: Connection): Row[] {
  const { state } = viewer.services.catalog;
  // Before the name is looked up, as the error would tell which users there are.
  const isOwn =
    name === undefined ||
    [viewer.user, ...required(state.users.get(viewer.user), 'user').roles].some((each) => isSameName(each, name));
  if (!isOwn) viewer.rights.checkAdministrator("see another's grants");
  const grantee = requireGrantee(name ?? viewer.user, state);
  if (!canSee(grantee, viewer)) viewer.rights.checkAdministrator("see another's grants");
  const isAdministrator = grantee.kind === 'user' && state.users.get(grantee.name)?.administrator;
  const through = (holder: Grantee, role: string | null): Row[] =>
    grantRows(holder).map((row) => row.toSpliced(2, 0, role));
  return [
    ...(isAdministrator ? [['*', 'ALL', null, null, null]] : []),
    ...through(grantee, null),
    ...grantee.roles.flatMap((role) => through(required(state.roles.get(role), 'role'), role)),
  ];
}
