import type { Privilege } from '@trivium/algebra';
import type { Catalog, CatalogState, RoleRecord, UserRecord } from '@trivium/catalog';
import { TriviumError } from '@trivium/errors';
import type { Need } from './needs';

export const SYSTEM = 'system';
export const INFORMATION_SCHEMA = 'information_schema';

/** The gateway's own namespaces, which every user may read and none may change. */
export const isBuiltIn = (namespace: string): boolean => namespace === SYSTEM || namespace === INFORMATION_SCHEMA;

/** What one user may do. It reads the catalog on every check, so a REVOKE reaches open sessions and cached plans. */
export class Rights {
  private readonly identities: (string | undefined)[];

  /** @param identity the one that logged in; without it, whoever has the name now */
  constructor(
    private readonly catalog: Catalog,
    readonly user: string,
    identity = catalog.state.users.get(user)?.identity,
  ) {
    this.identities = [identity];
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

  /** Without a privilege: whether any is granted. */
  allows(namespace: string, privilege?: Privilege): boolean {
    // Its tables show each user only their own part.
    if (isBuiltIn(namespace)) return privilege === undefined || privilege === 'select';
    const { administrator, grants } = this.current();
    const granted = grants.get(namespace);
    return administrator || (granted !== undefined && (privilege === undefined || granted.has(privilege)));
  }

  check(needs: readonly Need[]): void {
    // A dropped user loses even the statements that need nothing.
    this.checkIdentity();
    const missing = needs.find(({ namespace, privilege }) => !this.allows(namespace, privilege));
    if (missing) throw this.denial(missing.namespace, missing.privilege);
  }

  checkAdministrator(what: string): void {
    if (!this.isAdministrator) throw new TriviumError('PERMISSION_DENIED', `Only an administrator may ${what}.`);
  }

  denial(namespace: string, privilege?: Privilege): TriviumError {
    const lack = privilege ? `lacks ${privilege.toUpperCase()}` : 'has no privilege';
    const message = isBuiltIn(namespace)
      ? `The namespace "${namespace}" is read-only.`
      : `User "${this.user}" ${lack} on namespace "${namespace}".`;
    return new TriviumError('PERMISSION_DENIED', message);
  }

  private current({ users }: CatalogState = this.catalog.state): UserRecord {
    const record = users.get(this.user);
    if (record && this.identities.includes(record.identity)) return record;
    const reason = record ? 'was replaced or has a new password' : 'no longer exists';
    throw new TriviumError('PERMISSION_DENIED', `User "${this.user}" ${reason}, so this connection has ended.`, {
      hint: 'Log in again.',
    });
  }
}
