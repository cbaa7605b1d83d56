import type { Result } from '@trivium/contracts';
import type { Connection } from '../connection';

const CHANGES_NOTHING = /^(SELECT|SET|RESET|USE|BEGIN|START|COMMIT|ROLLBACK|SAVEPOINT|RELEASE|use)\b/;

/** Such as "statements 1 to 3, 5". */
function listed(numbers: readonly number[]): string {
  const runs: [first: number, last: number][] = [];
  for (const number of numbers) {
    const run = runs.at(-1);
    if (run?.[1] === number - 1) run[1] = number;
    else runs.push([number, number]);
  }
  const texts = runs.map(([first, last]) => (first === last ? first : `${first} to ${last}`));
  return `statement${numbers.length === 1 ? '' : 's'} ${texts.join(', ')}`;
}

/** Follows what becomes of the changes that a script makes, for the message if it stops halfway. */
export class ScriptProgress {
  private readonly committed: number[] = [];
  private pending: number[] = [];
  /** For the nth savepoint, how many statements were pending when it was set. */
  private readonly pendingAt = new Map<number, number>();
  private seen: Connection['endings'];

  constructor(
    private readonly connection: Connection,
    private readonly length: number,
  ) {
    this.seen = { ...connection.endings };
  }

  noteSuccess(index: number, result: Result): void {
    const { tag } = result;
    const { commits } = this.seen;
    this.settle();
    const { savepointCount } = this.connection.block;
    if (tag === 'SAVEPOINT') this.pendingAt.set(savepointCount, this.pending.length);
    if (tag === 'ROLLBACK') this.pending.splice(this.pendingAt.get(savepointCount) ?? 0);
    if (CHANGES_NOTHING.test(tag) || (result.kind === 'rows' && !result.hasWritten)) return;
    const { transaction, endings, autoCommit } = this.connection;
    const isCommitted = !transaction.isOpen && (autoCommit || endings.commits > commits);
    (isCommitted ? this.committed : this.pending).push(index + 1);
  }

  describeFailure(index: number): string | undefined {
    if (this.length === 1) return undefined;
    this.settle();
    const { committed, pending } = this;
    return [
      `The script stopped at statement ${index + 1} of ${this.length}.`,
      committed.length > 0 ? `Committed: ${listed(committed)}.` : 'None of it was committed.',
      ...(pending.length > 0 ? [`In the open transaction: ${listed(pending)}.`] : []),
    ].join(' ');
  }

  private settle(): void {
    const { commits, rollbacks } = this.connection.endings;
    if (commits > this.seen.commits) for (const number of this.pending) this.committed.push(number);
    if (commits > this.seen.commits || rollbacks > this.seen.rollbacks) this.pending = [];
    this.seen = { commits, rollbacks };
  }
}
