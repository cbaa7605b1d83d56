import type { VNode } from 'preact';
import type { Runner } from './running/runner';
import { TransactionBar } from './running/transaction-bar';

interface Props {
  readonly isReachable: boolean;
  readonly runner: Runner;
  readonly onEndTransaction: (statement: 'COMMIT' | 'ROLLBACK') => void;
}

/** What stands above every screen. */
export function Notices({ isReachable, runner, onEndTransaction }: Props): VNode {
  return (
    <div class="notices">
      {!isReachable && (
        <section class="notice failure" aria-label="Gateway">
          <p>
            <strong>The gateway does not answer.</strong> The console keeps trying, and keeps your text.
          </p>
        </section>
      )}
      {runner.wasInterrupted && (
        <section class="notice warning" aria-label="Interruption">
          <p>
            <strong>The outcome of the last statement is unknown.</strong> The page was reloaded before it had the
            answer.
          </p>
        </section>
      )}
      <TransactionBar runner={runner} onEnd={onEndTransaction} />
    </div>
  );
}
