import type { Source } from '@trivium/console-door/api';
import type { VNode } from 'preact';

export function SourceState({
  source,
  isReachable,
}: {
  readonly source: Source;
  readonly isReachable: boolean;
}): VNode {
  if (!isReachable) return <span class="health muted">unknown</span>;
  if (source.isAvailable === undefined) return <span class="health muted">checking</span>;
  return source.isAvailable ? <span class="health good">up</span> : <span class="health bad">down</span>;
}
