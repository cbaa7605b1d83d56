import { toTriviumError, type TriviumError } from '@trivium/errors';

/** Stops waiting at the signal, and fails with its reason. The work itself goes on, as others may be waiting for it. */
export function unlessAborted<T>(work: Promise<T>, signal: AbortSignal | undefined): Promise<T> {
  if (!signal) return work;
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(toTriviumError(signal.reason));
    if (signal.aborted) abort();
    else signal.addEventListener('abort', abort, { once: true });
    void work.then(resolve, reject).finally(() => signal.removeEventListener('abort', abort));
  });
}

/** Stops waiting after `millis`, and fails with what `silence` gives. The work itself goes on. */
export function withDeadline<T>(work: Promise<T>, millis: number, silence: () => TriviumError): Promise<T> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => reject(silence()), millis);
    void work.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}

/** Waits for the work to end either way, but no longer than `millis`. */
export function waitAtMost(work: Promise<unknown>, millis: number): Promise<void> {
  return new Promise((resolve) => {
    const timer = setTimeout(resolve, millis);
    const ended = (): void => {
      clearTimeout(timer);
      resolve();
    };
    work.then(ended, ended);
  });
}
