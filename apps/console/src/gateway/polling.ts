import { useEffect } from 'preact/hooks';

/** Runs the task at once, and again a while after each end of it. A change of an input starts that afresh. */
export function usePolling(task: (signal: AbortSignal) => Promise<void>, millis: number, inputs: unknown[]): void {
  useEffect(() => {
    const stop = new AbortController();
    let timer: ReturnType<typeof setTimeout> | undefined;
    async function round(): Promise<void> {
      await task(stop.signal);
      if (!stop.signal.aborted) timer = setTimeout(() => void round(), millis);
    }
    void round();
    return () => {
      stop.abort();
      clearTimeout(timer);
    };
  }, inputs);
}
