import { messageOf } from '@trivium/errors';
import type { ComponentChildren, VNode } from 'preact';
import { useState } from 'preact/hooks';
import { counted } from '../figures';
import type { Gateway } from '../gateway/gateway';
import { usePolling } from '../gateway/polling';
import type { Action } from './action';
import type { Names, Page } from './page';
import { ActionButtons, Records } from './records';
import { type Entry, literal, name, select } from './sql';

const MAX_ENTRIES = 200;
const REFRESH_MILLIS = 30_000;
const FLAG_COLUMNS = ['administrator', 'has_password', 'permissive'];
const CODE_COLUMNS = ['statement', 'using_condition', 'check_condition'];

function queryOf({ table, order, searched }: Page, filter: string): string {
  const tests = searched.map((column) => `position(lower(${literal(filter)}) IN lower(${name(column)})) > 0`);
  const where = filter === '' ? '' : ` WHERE ${tests.join(' OR ')}`;
  return `SELECT * FROM system.${table}${where} ORDER BY ${order} LIMIT ${MAX_ENTRIES}`;
}

function cellOf(entry: Entry, column: string): ComponentChildren {
  const text = entry.text(column);
  if (text && CODE_COLUMNS.includes(column)) return <code>{text}</code>;
  if (text && column.endsWith('_at')) return <time>{text.replace(/\.\d+$/, '')}</time>;
  return FLAG_COLUMNS.includes(column) ? (text === 'true' ? 'yes' : 'no') : text;
}

interface Props {
  readonly gateway: Gateway;
  readonly page: Page;
  readonly names: Names;
  /** A change reads the table again. */
  readonly version: number;
  readonly onAct: (action: Action) => void;
}

export function TablePage({ gateway, page, names, version, onAct }: Props): VNode {
  const [filter, setFilter] = useState('');
  const [{ entries, problem }, setState] = useState<{ entries?: readonly Entry[]; problem?: string }>({});
  const query = queryOf(page, filter.trim());

  async function load(signal: AbortSignal): Promise<void> {
    try {
      const all = await select(gateway, query, signal);
      // Among the running statements is this one.
      setState({ entries: all.filter((entry) => entry.text('statement') !== query) });
    } catch (error) {
      if (!signal.aborted) setState({ problem: messageOf(error) });
    }
  }
  usePolling(load, page.refreshMillis ?? REFRESH_MILLIS, [query, version]);

  const rows = entries?.map((entry, index) => ({
    key: entry.text('id') || String(index),
    cells: Object.keys(page.columns).map((column) => cellOf(entry, column)),
    buttons: <ActionButtons actions={page.actionsOn?.(entry, names)} onAct={onAct} />,
  }));
  return (
    <>
      <div class="bar">
        <h2>{page.title}</h2>
        <input
          class="trailing"
          type="search"
          aria-label="Filter"
          placeholder="Filter"
          value={filter}
          onInput={({ currentTarget }) => setFilter(currentTarget.value)}
        />
        <ActionButtons actions={page.actions?.(names)} look="primary" onAct={onAct} />
      </div>
      <div class="view">
        {problem && (
          <p class="empty bad" role="alert">
            {problem}
          </p>
        )}
        {rows?.length === 0 && <p class="empty muted">{filter ? 'Nothing matches.' : page.whenEmpty}</p>}
        {rows && rows.length > 0 && <Records headings={Object.values(page.columns)} rows={rows} />}
        {rows?.length === MAX_ENTRIES && (
          <p class="empty muted">
            These are the first {counted(MAX_ENTRIES, 'row')}. Filter them, or query system.{page.table}.
          </p>
        )}
      </div>
    </>
  );
}
