import type { Privilege } from '@trivium/algebra';
import type { Catalog, UserRecord } from '@trivium/catalog';
import { TriviumError } from '@trivium/errors';
import type { Need } from './needs';

export const SYSTEM = 'system';

/** What one user may do. It reads the catalog on every check, so a REVOKE reaches open sessions and cached plans. */
export class Rights {
  constructor(
    private readonly catalog: Catalog,
    readonly user: string,
  ) {}

  get isAdministrator(): boolean {
    return this.current().administrator;
  }

  /** Without a privilege: whether any is granted. */
  allows(namespace: string, privilege?: Privilege): boolean {
    // Its tables show each user only their own part.
    if (namespace === SYSTEM) return privilege === undefined || privilege === 'select';
    const { administrator, grants } = this.current();
    const granted = grants.get(namespace);
    return administrator || (granted !== undefined && (privilege === undefined || granted.has(privilege)));
  }

  check(needs: readonly Need[]): void {
    // A dropped user loses even the statements that need nothing.
    this.current();
    const missing = needs.find(({ namespace, privilege }) => !this.allows(namespace, privilege));
    if (missing) throw this.denial(missing.namespace, missing.privilege);
  }

  checkAdministrator(what: string): void {
    if (!this.isAdministrator) throw new TriviumError('PERMISSION_DENIED', `Only an administrator may ${what}.`);
  }

  denial(namespace: string, privilege?: Privilege): TriviumError {
    const lack = privilege ? `lacks ${privilege.toUpperCase()}` : 'has no privilege';
    const message =
      namespace === SYSTEM
        ? `The namespace "${SYSTEM}" is read-only.`
        : `User "${this.user}" ${lack} on namespace "${namespace}".`;
    return new TriviumError('PERMISSION_DENIED', message);
  }

  private current(): UserRecord {
    const record = this.catalog.state.users.get(this.user);
    if (!record) throw new TriviumError('PERMISSION_DENIED', `User "${this.user}" no longer exists.`);
    return record;
  }
}
