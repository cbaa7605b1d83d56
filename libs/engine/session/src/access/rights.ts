import type { NamespaceRef, Privilege } from '@trivium/algebra';
import type { Catalog, CatalogState, Columns, PolicyRecord, RoleRecord, UserRecord } from '@trivium/catalog';
import { TriviumError } from '@trivium/errors';
import { type Need, SOME_ENTITIES } from './needs';

export const SYSTEM = 'system';
export const INFORMATION_SCHEMA = 'information_schema';

/** The gateway's own namespaces, which every user may read and none may change. */
export const isBuiltIn = (namespace: string): boolean => namespace === SYSTEM || namespace === INFORMATION_SCHEMA;

const ANY_LOGIN = Symbol('any login');

/** Any privilege will do where none is named. */
function columnsIn(granted: ReadonlyMap<Privilege, Columns> | undefined, privilege?: Privilege): Columns | undefined {
  if (!granted || privilege) return privilege && granted?.get(privilege);
  // DELETE is on whole rows, and takes no column's name.
  const all = [...granted].filter(([each]) => each !== 'delete').map(([, columns]) => columns);
  return all.includes('all') ? 'all' : new Set(all.flatMap((columns) => [...columns]));
}

/** What one user may do. It reads the catalog on every check, so a REVOKE reaches open sessions and cached plans. */
export class Rights {
  private readonly identities: (string | typeof ANY_LOGIN | undefined)[];

  /** @param identity the one that logged in; without it, whoever has the name now */
  constructor(
    private readonly catalog: Catalog,
    readonly user: string,
    identity: string | typeof ANY_LOGIN | undefined = catalog.state.users.get(user)?.identity,
  ) {
    this.identities = [identity];
  }

  /** Those that another user lends, which outlast a change of their password. */
  of(user: string): Rights {
    return new Rights(this.catalog, user, ANY_LOGIN);
  }

  get state(): CatalogState {
    return this.catalog.state;
  }

  get roles(): readonly string[] {
    return this.current().roles;
  }

  /** Changes whenever the answers here may. */
  get version(): number {
    return this.catalog.state.version;
  }

  /** Lets the connection that changes its user's password outlive the change. */
  adopt(identity: string): void {
    this.identities.push(identity);
  }

  /** Fails once the user has been dropped, or has been given another password. */
  checkIdentity(state = this.catalog.state): void {
    this.current(state);
  }

  get isAdministrator(): boolean {
    return this.current().administrator;
  }

  get limitedBy(): readonly RoleRecord[] {
    return this.catalog.state.users.get(this.user)?.limitedBy ?? [];
  }

  /** The strictest among the user's roles; Infinity if none sets it. */
  limit(name: 'statementMillis' | 'queryMemoryBytes'): number {
    return this.limitedBy.reduce((least, { limits }) => Math.min(least, limits[name] ?? Infinity), Infinity);
  }

  /** On the whole namespace. Without a privilege: whether any is granted. */
  allows(namespace: string, privilege?: Privilege): boolean {
    // Its tables show each user only their own part.
    if (isBuiltIn(namespace)) return privilege === undefined || privilege === 'select';
    const { administrator, grants } = this.current();
    const granted = grants.get(namespace);
    return administrator || (granted !== undefined && (privilege === undefined || granted.has(privilege)));
  }

  /** As `allows`, but one entity of the namespace is enough. */
  allowsSome(namespace: string, privilege?: Privilege): boolean {
    return this.allows(namespace, privilege) || this.grantedEntities(namespace, privilege).length > 0;
  }

  /** Those with grants of their own. */
  grantedEntities(namespace: string, privilege?: Privilege): string[] {
    const entities = this.current().entityGrants.get(namespace) ?? [];
    return [...entities].filter(([, granted]) => !privilege || granted.has(privilege)).map(([name]) => name);
  }

  /** Undefined if the privilege is on none. */
  columns(namespace: string, entity: string, privilege?: Privilege): Columns | undefined {
    if (this.allows(namespace, privilege)) return 'all';
    return columnsIn(this.current().entityGrants.get(namespace)?.get(entity), privilege);
  }

  /** All on the entity or in the namespace, whoever they are for: one for others hides every row. */
  policies(namespace: string, entity?: string): readonly PolicyRecord[] {
    const policies = this.catalog.state.policiesIn(namespace);
    if (policies.length === 0 || this.isAdministrator) return [];
    return entity === undefined ? policies : policies.filter((policy) => policy.entity === entity);
  }

  isNamedBy({ grantees }: PolicyRecord): boolean {
    return grantees.some(({ kind, name }) => (kind === 'user' ? name === this.user : this.roles.includes(name)));
  }

  /** See `Schemas`. In a graph a rule on one label reaches others, and relationships. */
  isRestricted({ name, model }: Pick<NamespaceRef, 'name' | 'model'>, entity?: string): boolean {
    if (entity !== undefined && model !== 'graph') {
      const isOnSome = (privilege: Privilege): boolean => typeof this.columns(name, entity, privilege) === 'object';
      return this.policies(name, entity).length > 0 || (['select', 'insert', 'update'] as const).some(isOnSome);
    }
    const isOnSomeEntities = (privilege: Privilege): boolean =>
      !this.allows(name, privilege) && this.allowsSome(name, privilege);
    return this.policies(name).length > 0 || (['select', 'insert', 'update', 'delete'] as const).some(isOnSomeEntities);
  }

  check(needs: readonly Need[]): void {
    // A dropped user loses even the statements that need nothing.
    this.checkIdentity();
    for (const need of needs) {
      const refusal = (need.lender === undefined ? this : this.of(need.lender)).refusalOf(need);
      if (refusal) throw refusal;
    }
  }

  meets(need: Need): boolean {
    return !this.refusalOf(need);
  }

  checkAdministrator(what: string): void {
    if (!this.isAdministrator) throw new TriviumError('PERMISSION_DENIED', `Only an administrator may ${what}.`);
  }

  denial(namespace: string, privilege?: Privilege, entity?: string): TriviumError {
    const lack = privilege ? `lacks ${privilege.toUpperCase()}` : 'has no privilege';
    const object = entity && this.allowsSome(namespace) ? `"${entity}" in namespace` : 'namespace';
    const message = isBuiltIn(namespace)
      ? `The namespace "${namespace}" is read-only.`
      : `User "${this.user}" ${lack} on ${object} "${namespace}".`;
    return new TriviumError('PERMISSION_DENIED', message);
  }

  private refusalOf({ namespace, privilege, entity, columns = [], evadesRules }: Need): TriviumError | undefined {
    if (entity === SOME_ENTITIES)
      return this.allowsSome(namespace, privilege) ? undefined : this.denial(namespace, privilege);
    const whole = this.allows(namespace, privilege) ? 'all' : undefined;
    const granted = whole ?? (entity === undefined ? undefined : this.columns(namespace, entity, privilege));
    if (!granted) return this.denial(namespace, privilege, privilege === 'create' ? undefined : entity);
    if (granted !== 'all') {
      const isOnAll = columns === 'all' || evadesRules;
      const missing = isOnAll ? undefined : columns.find((column) => !granted.has(column));
      const what = isOnAll ? 'all columns' : `the column "${missing}"`;
      const message = `User "${this.user}" lacks ${privilege.toUpperCase()} on ${what} of "${entity}".`;
      if (isOnAll || missing !== undefined) return new TriviumError('PERMISSION_DENIED', message);
    }
    const [policy] = evadesRules ? this.policies(namespace, entity) : [];
    if (!policy) return undefined;
    const message = `The policies on "${namespace}.${policy.entity}" cannot be applied to this statement.`;
    return new TriviumError('PERMISSION_DENIED', message, { hint: 'Only an administrator may run it.' });
  }

  private current({ users }: CatalogState = this.catalog.state): UserRecord {
    const record = users.get(this.user);
    if (record && (this.identities.includes(record.identity) || this.identities[0] === ANY_LOGIN)) return record;
    const reason = record ? 'was replaced or has a new password' : 'no longer exists';
    throw new TriviumError('PERMISSION_DENIED', `User "${this.user}" ${reason}, so this connection has ended.`, {
      hint: 'Log in again.',
    });
  }
}
