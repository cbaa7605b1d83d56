import { createHash } from 'node:crypto';
import type { CatalogState } from '@trivium/catalog';
import { TriviumError } from '@trivium/errors';
import type { Need } from './needs';
import { type Rights, SYSTEM } from './rights';

/** All that decides which of the entity's rows the user may use, as text to compare. */
function policiesAt(state: CatalogState, user: string, { namespace, entity }: Need): string {
  const { administrator, roles } = state.users.get(user) ?? {};
  const policies = state
    .policiesIn(namespace)
    .filter((policy) => !entity || policy.entity === entity || ['label', 'relationship'].includes(policy.entityKind));
  return administrator || policies.length === 0 ? '' : JSON.stringify([policies, roles]);
}

const isSame = (left: Need, right: Need): boolean =>
  left === right ||
  (left.namespace === right.namespace &&
    left.privilege === right.privilege &&
    left.entity === right.entity &&
    left.lender === right.lender &&
    left.evadesRules === right.evadesRules &&
    JSON.stringify(left.columns) === JSON.stringify(right.columns));

/** The grants that a statement has relied on so far. It may go on, and its rows be read, only while they all last. */
export class RightsInUse {
  readonly needs: Need[] = [];
  private checked: CatalogState;
  /** It read rows of `system` that only an administrator sees. */
  private needsAdministrator = false;

  constructor(private readonly rights: Rights) {
    this.checked = rights.state;
  }

  add(needs: readonly Need[]): void {
    for (const need of needs) {
      if (this.needs.some((each) => isSame(each, need))) continue;
      this.needs.push(need);
      this.needsAdministrator ||= need.namespace === SYSTEM && this.rights.isAdministrator;
    }
  }

  /** A digest of the policies that hold for it now, by which another gateway can tell whether they still do. */
  get policies(): string {
    const { state, user } = this.rights;
    const each = this.needs.map((need) => policiesAt(state, need.lender ?? user, need));
    return createHash('sha256').update(JSON.stringify(each)).digest('base64');
  }

  check(): void {
    const { rights, checked } = this;
    const { state } = rights;
    if (state === checked) return;
    rights.check(this.needs);
    if (this.needsAdministrator) rights.checkAdministrator('read the rest of this result');
    for (const need of this.needs) {
      const user = need.lender ?? rights.user;
      const now = policiesAt(state, user, need);
      if (now === '' || now === policiesAt(checked, user, need)) continue;
      throw new TriviumError('PERMISSION_DENIED', `A policy in "${need.namespace}" changed while the statement ran.`, {
        hint: 'Run it again.',
      });
    }
    this.checked = state;
  }
}
