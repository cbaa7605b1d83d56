import type { Need } from './needs';
import { type Rights, SYSTEM } from './rights';

/** The grants that a statement has relied on so far. It may go on, and its rows be read, only while they all last. */
export class RightsInUse {
  readonly needs: Need[] = [];
  private checkedVersion: number;
  /** It read rows of `system` that only an administrator sees. */
  private needsAdministrator = false;

  constructor(private readonly rights: Rights) {
    this.checkedVersion = rights.version;
  }

  add(needs: readonly Need[]): void {
    for (const need of needs) {
      if (
        this.needs.some(
          (each) =>
            each.namespace === need.namespace && each.privilege === need.privilege && each.entity === need.entity,
        )
      )
        continue;
      this.needs.push(need);
      this.needsAdministrator ||= need.namespace === SYSTEM && this.rights.isAdministrator;
    }
  }

  check(): void {
    const { rights } = this;
    if (rights.version === this.checkedVersion) return;
    rights.check(this.needs);
    if (this.needsAdministrator) rights.checkAdministrator('read the rest of this result');
    this.checkedVersion = rights.version;
  }
}
