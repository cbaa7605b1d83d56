import { notSupported, TriviumError } from '@trivium/errors';
import type { Savepoint, Transaction } from '@trivium/transactions';
import type { Settings } from './settings';

interface NamedSavepoint {
  readonly name: string;
  /** Absent once DDL has committed the work around it. */
  readonly place?: Savepoint;
  readonly settings: Settings;
}

/** What SQL keeps from BEGIN to COMMIT or ROLLBACK, above the sources' transactions. */
export class TransactionBlock {
  /** BEGIN has suspended auto-commit. */
  isBegun = false;
  /** When its first statement started. */
  startedAt: number | undefined;
  /** A statement has failed in the `postgres` dialect. */
  isAborted = false;
  /** The values that SET LOCAL has replaced. */
  replacedSettings: Partial<Settings> = {};
  /** The settings before the first change in this block. */
  firstSettings: Settings | undefined;
  /** The newest comes last, and hides an older one of its name. */
  private savepoints: NamedSavepoint[] = [];

  constructor(private readonly transaction: Transaction) {}

  get isOpen(): boolean {
    return this.isBegun || this.savepoints.length > 0;
  }

  get savepointCount(): number {
    return this.savepoints.length;
  }

  checkUsable(): void {
    if (!this.isAborted) return;
    throw new TriviumError('TRANSACTION_FAILED', 'The transaction is aborted, because a statement in it has failed.', {
      hint: 'Roll it back, whole or to a savepoint.',
    });
  }

  async setSavepoint(name: string, settings: Settings): Promise<void> {
    this.savepoints.push({ name, settings, place: await this.transaction.setSavepoint() });
  }

  async release(name: string): Promise<void> {
    const released = this.savepoints.splice(this.indexOf(name));
    const oldest = released.find(({ place }) => place)?.place;
    if (oldest) await this.transaction.releaseSavepoint(oldest);
  }

  /** Gives the settings as they were at the savepoint. */
  async rollBackTo(name: string): Promise<Settings | undefined> {
    const index = this.indexOf(name);
    const place = this.savepoints[index]?.place;
    if (!place) throw notSupported(`Rolling back to "${name}", after DDL has committed the work since then,`);
    await this.transaction.rollBackTo(place);
    this.savepoints.length = index + 1;
    this.isAborted = false;
    return this.savepoints[index]?.settings;
  }

  /** The sources have committed, but the block goes on. */
  forgetPlaces(): void {
    this.savepoints = this.savepoints.map(({ name, settings }) => ({ name, settings }));
  }

  private indexOf(name: string): number {
    const index = this.savepoints.findLastIndex((savepoint) => savepoint.name === name);
    if (index < 0) throw new TriviumError('UNKNOWN_SAVEPOINT', `There is no savepoint "${name}".`);
    return index;
  }
}
