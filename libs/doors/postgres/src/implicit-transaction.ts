import type { Session } from '@trivium/contracts';

/**
 * PostgreSQL runs the statements of one query, or those up to a Sync, as one transaction, unless they say BEGIN.
 * A statement that is alone needs none of this: auto-commit does the same for less.
 */
export class ImplicitTransaction {
  isOpen = false;

  constructor(private readonly session: Session) {}

  /** Whether a statement would run in a transaction that outlasts it. */
  get isInBlock(): boolean {
    return this.isOpen || this.session.transactionStatus !== 'idle';
  }

  async begin(): Promise<void> {
    if (this.isInBlock) return;
    await this.session.configure({ autoCommit: false });
    this.isOpen = true;
  }

  /** BEGIN has made it an ordinary transaction, or it is over. */
  async handOver(): Promise<void> {
    if (!this.isOpen) return;
    this.isOpen = false;
    await this.session.configure({ autoCommit: true });
  }

  async end(how: 'commit' | 'rollback'): Promise<void> {
    if (!this.isOpen) return;
    try {
      await this.session[how]();
    } finally {
      await this.handOver();
    }
  }
}
