import type { Query } from '@trivium/console-door/api';
import type { VNode } from 'preact';

interface Props {
  readonly queries: readonly (Query & { readonly title?: string })[];
  readonly onOpen: (query: Query) => void;
}

export function QueryList({ queries, onOpen }: Props): VNode {
  return (
    <ul class="queries">
      {queries.map((query, index) => (
        <li key={index}>
          <button onClick={() => onOpen(query)}>
            <strong>{query.title ?? `${query.language} · ${query.namespace}`}</strong>
            <code>{query.text}</code>
          </button>
        </li>
      ))}
    </ul>
  );
}
