import type { VNode } from 'preact';
import type { Runner } from './runner';

interface Props {
  readonly runner: Runner;
  readonly onEnd: (statement: 'COMMIT' | 'ROLLBACK') => void;
}

export function TransactionBar({ runner: { standing, work }, onEnd }: Props): VNode | null {
  const { transaction } = standing;
  if (transaction === 'idle') return null;
  const isOpen = transaction === 'open';
  return (
    <section class={isOpen ? 'notice warning' : 'notice failure'} aria-label="Transaction">
      <p>
        <strong>{isOpen ? 'A transaction is open.' : 'The transaction has failed.'}</strong>{' '}
        {isOpen ? 'What you write is lost unless you commit it.' : 'Nothing in it can be committed.'}
      </p>
      {isOpen && (
        <button disabled={work !== undefined} onClick={() => onEnd('COMMIT')}>
          Commit
        </button>
      )}
      <button disabled={work !== undefined} onClick={() => onEnd('ROLLBACK')}>
        Roll back
      </button>
    </section>
  );
}
