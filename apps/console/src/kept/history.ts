import type { Query } from '@trivium/console-door/api';
import { useMemo, useState } from 'preact/hooks';
import { withoutSecrets } from './secrets';
import { Stored } from './storage';

const KEPT_QUERIES = 100;
const KEPT_CHARACTERS = 20_000;

export const fitsHistory = (text: string): boolean => text.length <= KEPT_CHARACTERS;

const isSame = (a: Query, b: Query): boolean =>
  a.text === b.text && a.language === b.language && a.namespace === b.namespace;

export interface History {
  /** The latest comes first. */
  readonly queries: readonly Query[];
  readonly add: (query: Query) => void;
  readonly clear: () => void;
}

export function useHistory(user: string): History {
  const stored = useMemo(() => new Stored<readonly Query[]>('localStorage', `history/${user}`), [user]);
  const [queries, setQueries] = useState(() => stored.read() ?? []);
  const keep = (kept: readonly Query[]): void => (stored.write(kept), setQueries(kept));
  return {
    queries,
    add({ language, namespace, text }) {
      if (!fitsHistory(text) || text.trim() === '') return;
      const query = { language, namespace, text: withoutSecrets(text, language) };
      const earlier = (stored.read() ?? queries).filter((other) => !isSame(other, query));
      keep([query, ...earlier].slice(0, KEPT_QUERIES));
    },
    clear: () => keep([]),
  };
}
