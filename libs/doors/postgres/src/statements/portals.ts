import { PgError, sqlStates } from '../errors';
import type { Prepared } from './prepared';
import type { Call, Outcome } from './statement';

/** A statement with its arguments, by Bind or by DECLARE. */
export interface Portal {
  readonly prepared: Prepared;
  readonly call: Call;
  /** Set once it has run. */
  outcome?: Outcome;
  /** A cursor WITH HOLD outlives the transaction that made it: `pending` until that commits. */
  hold?: 'pending' | 'held';
}

export class Portals {
  private readonly byName = new Map<string, Portal>();

  constructor(private readonly limit: number) {}

  /** The one without a name is replaced by the next. */
  async makeRoom(name: string): Promise<void> {
    if (name === '') return this.close(name);
    if (this.byName.has(name)) throw new PgError(sqlStates.duplicateCursor, `There is already a cursor "${name}".`);
    if (this.byName.size >= this.limit)
      throw new PgError(
        sqlStates.programLimitExceeded,
        `This connection is at its open cursors limit of ${this.limit}.`,
      );
  }

  add(name: string, portal: Portal): void {
    this.byName.set(name, portal);
  }

  find(name: string): Portal | undefined {
    return this.byName.get(name);
  }

  get(name: string): Portal {
    const portal = this.byName.get(name);
    if (portal) return portal;
    throw new PgError(sqlStates.invalidCursorName, `There is no cursor or portal "${name}".`);
  }

  async close(name: string): Promise<void> {
    const portal = this.byName.get(name);
    this.byName.delete(name);
    await portal?.outcome?.rows?.cursor.close();
  }

  async closeAll(): Promise<void> {
    for (const name of this.byName.keys()) await this.close(name);
  }

  async endTransaction(how: 'commit' | 'rollback'): Promise<void> {
    for (const [name, portal] of this.byName) {
      if (portal.hold === 'pending' && how === 'commit') portal.hold = 'held';
      if (portal.hold !== 'held') await this.close(name);
    }
  }
}
