import { messageOf } from '@trivium/errors';
import type { VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';

const queues = new Map<string, Promise<unknown>>();

/** A browser has six connections to a host, and one hung source must not take them all. */
function inTurn<T>(source: string, work: () => Promise<T>): Promise<T> {
  const outcome = (queues.get(source) ?? Promise.resolve()).then(work);
  queues.set(
    source,
    outcome.catch(() => undefined),
  );
  return outcome;
}

interface Props<Item> {
  readonly source: string;
  readonly load: (signal: AbortSignal) => Promise<readonly Item[]>;
  /** A change loads the list again. */
  readonly version: unknown;
  readonly whenEmpty: string;
  readonly children: (item: Item) => VNode;
}

export function LoadedList<Item>({ source, load, version, whenEmpty, children }: Props<Item>): VNode {
  const [state, setState] = useState<{ items?: readonly Item[]; problem?: string }>({});
  useEffect(() => {
    const stop = new AbortController();
    inTurn(source, () => load(stop.signal)).then(
      (items) => setState({ items }),
      (error) => stop.signal.aborted || setState({ problem: messageOf(error) }),
    );
    return () => stop.abort();
  }, [version]);
  const { items, problem } = state;
  if (problem) return <div class="leaf bad">{problem}</div>;
  if (!items?.length) return <div class="leaf muted">{items ? whenEmpty : 'Loading…'}</div>;
  return <>{items.map(children)}</>;
}
