import type { NamespaceRef, Privilege } from '@trivium/algebra';
import type { CatalogState, Grantee, RoleLimits, SourceRecord, UserRecord, ViewRecord } from './records';
import { RuleEditor } from './rule-editor';
import type { Sealer } from './sealer';
import type { Queries } from './tables';

const IN_NAMESPACE = [
  'views',
  'grants',
  'role_grants',
  'entity_grants',
  'role_entity_grants',
  'policies',
  'owners',
] as const;
const GRANTS = { user: 'grants', role: 'role_grants' } as const;
const MEMBERSHIPS = { user: 'user_roles', role: 'role_roles' } as const;

/** The writes of one catalog change. No other change runs meanwhile, so checks against `state` hold. */
export class CatalogEditor {
  readonly rules: RuleEditor;

  constructor(
    /** As it was when the change began. */
    readonly state: CatalogState,
    private readonly db: Queries,
    private readonly sealer: Sealer,
  ) {
    this.rules = new RuleEditor(state, db);
  }

  async putSource({ name, id, type, address, options, secrets = {} }: SourceRecord): Promise<void> {
    const changes = { id, sealed_options: this.sealer.seal(options), secrets: JSON.stringify(secrets) };
    await this.db
      .insertInto('sources')
      .values({ name, type, address, ...changes })
      .onConflict((conflict) => conflict.column('name').doUpdateSet(changes))
      .execute();
  }

  async removeSource(name: string): Promise<void> {
    await this.db.deleteFrom('sources').where('name', '=', name).execute();
  }

  async addNamespace({ name, source, container, model }: NamespaceRef): Promise<void> {
    await this.db.insertInto('namespaces').values({ name, source, container, model }).execute();
  }

  /** Ties the name of a discovered namespace to its source. One that CREATE NAMESPACE made has its own record. */
  async claimNamespace({ name, source }: NamespaceRef): Promise<void> {
    if (this.state.owners.has(name) || this.state.namespaces.some((each) => each.name === name)) return;
    await this.db
      .insertInto('owners')
      .values({ namespace: name, source })
      .onConflict((conflict) => conflict.doNothing())
      .execute();
  }

  /** Its views and grants follow it. */
  async renameNamespace(name: string, to: string): Promise<void> {
    for (const table of IN_NAMESPACE)
      await this.db.updateTable(table).set({ namespace: to }).where('namespace', '=', name).execute();
    await this.db.updateTable('namespaces').set({ name: to }).where('name', '=', name).execute();
  }

  /** Its views and grants go too, so that a later namespace of the same name starts without them. */
  async removeNamespace(name: string): Promise<void> {
    for (const table of IN_NAMESPACE) await this.db.deleteFrom(table).where('namespace', '=', name).execute();
    await this.db.deleteFrom('namespaces').where('name', '=', name).execute();
  }

  async putView({ namespace, name, definition, author, materialized }: ViewRecord): Promise<void> {
    const changes = {
      author: author ?? null,
      definition: JSON.stringify(definition),
      materialized: materialized ? JSON.stringify(materialized) : null,
    };
    await this.db
      .insertInto('views')
      .values({ namespace, name, ...changes })
      .onConflict((conflict) => conflict.columns(['namespace', 'name']).doUpdateSet(changes))
      .execute();
  }

  async removeView({ namespace, name }: ViewRecord): Promise<void> {
    await this.db.deleteFrom('views').where('namespace', '=', namespace).where('name', '=', name).execute();
  }

  async putUser({
    name,
    identity,
    passwordHash,
    administrator,
  }: Pick<UserRecord, 'name' | 'identity' | 'passwordHash' | 'administrator'>): Promise<void> {
    const changes = { identity, password_hash: passwordHash ?? null, administrator };
    await this.db
      .insertInto('users')
      .values({ name, ...changes })
      .onConflict((conflict) => conflict.column('name').doUpdateSet(changes))
      .execute();
  }

  async removeUser(name: string): Promise<void> {
    await this.rules.removeFromPolicies({ kind: 'user', name });
    await this.db.deleteFrom('users').where('name', '=', name).execute();
  }

  async putRole(name: string, limits: RoleLimits): Promise<void> {
    const changes = { limits: JSON.stringify(limits) };
    await this.db
      .insertInto('roles')
      .values({ name, ...changes })
      .onConflict((conflict) => conflict.column('name').doUpdateSet(changes))
      .execute();
  }

  /** Its grants and memberships go too. */
  async removeRole(name: string): Promise<void> {
    await this.rules.removeFromPolicies({ kind: 'role', name });
    await this.db.deleteFrom('roles').where('name', '=', name).execute();
  }

  async addMember(role: string, { kind, name: member }: Grantee): Promise<void> {
    await this.db
      .insertInto(MEMBERSHIPS[kind])
      .values({ member, role })
      .onConflict((conflict) => conflict.doNothing())
      .execute();
  }

  async removeMember(role: string, { kind, name: member }: Grantee): Promise<void> {
    await this.db.deleteFrom(MEMBERSHIPS[kind]).where('member', '=', member).where('role', '=', role).execute();
  }

  async grant({ kind, name: grantee }: Grantee, namespace: string, privileges: readonly Privilege[]): Promise<void> {
    await this.db
      .insertInto(GRANTS[kind])
      .values(privileges.map((privilege) => ({ grantee, namespace, privilege })))
      .onConflict((conflict) => conflict.doNothing())
      .execute();
  }

  async revoke({ kind, name: grantee }: Grantee, namespace: string, privileges: readonly Privilege[]): Promise<void> {
    await this.db
      .deleteFrom(GRANTS[kind])
      .where('grantee', '=', grantee)
      .where('namespace', '=', namespace)
      .where('privilege', 'in', privileges)
      .execute();
  }
}
