import { messageOf, TriviumError } from '@trivium/errors';
import type { VNode } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import { NoAnswer } from '../gateway/transport';
import { withoutSecrets } from '../kept/secrets';

export interface Verdict {
  readonly look: 'muted' | 'good' | 'bad';
  readonly text: string;
}

interface Attempts {
  readonly verdict?: Verdict;
  readonly isWaiting: boolean;
  /** The work gives what to say of its success. */
  readonly attempt: (work: (signal: AbortSignal) => Promise<string | void>) => void;
  /** Cancels what is under way, and takes back what was said. */
  readonly forget: () => void;
}

function explained(error: unknown): string {
  if (error instanceof NoAnswer) return `${error.message} The outcome is unknown.`;
  return error instanceof TriviumError ? `${error.message} ${error.context.hint ?? ''}` : messageOf(error);
}

/** What a form asks of the gateway. Closing the form cancels it. */
export function useAttempts(): Attempts {
  const [verdict, setVerdict] = useState<Verdict>();
  const current = useRef<AbortController>(null);
  useEffect(() => () => current.current?.abort(), []);

  function attempt(work: Parameters<Attempts['attempt']>[0]): void {
    if (current.current) return;
    current.current = new AbortController();
    const { signal } = current.current;
    const end = (outcome: Verdict): void => {
      if (signal.aborted) return;
      current.current = null;
      setVerdict(outcome);
    };
    setVerdict({ look: 'muted', text: 'Waiting for an answer…' });
    work(signal).then(
      (text) => end({ look: 'good', text: text ?? '' }),
      (error) => end({ look: 'bad', text: explained(error) }),
    );
  }

  function forget(): void {
    current.current?.abort();
    current.current = null;
    setVerdict(undefined);
  }

  return { verdict, isWaiting: verdict?.look === 'muted', attempt, forget };
}

/** The statement that a form will run, and what came of it. */
export function Preview({ statement, verdict }: { readonly statement: string; readonly verdict?: Verdict }): VNode {
  return (
    <>
      <pre class="statement" aria-label="Statement to run">
        {withoutSecrets(statement, 'sql')}
      </pre>
      <p class={verdict?.look} role="status">
        {verdict?.text}
      </p>
    </>
  );
}
