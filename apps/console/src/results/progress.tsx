import type { VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { counted } from '../figures';
import type { Work } from '../running/runner';

const TICK_MILLIS = 100;

export function Progress({ work: { startedAt, rows, isCancelling } }: { readonly work: Work }): VNode {
  const [now, setNow] = useState(startedAt);
  useEffect(() => {
    const timer = setInterval(() => setNow(performance.now()), TICK_MILLIS);
    return () => clearInterval(timer);
  }, []);
  const seconds = Math.max(0, now - startedAt) / 1000;
  return (
    <>
      {isCancelling ? 'Cancelling' : 'Running'} for {seconds.toFixed(1)} s
      {rows !== undefined && `, ${counted(rows, 'row')} so far`}
    </>
  );
}
