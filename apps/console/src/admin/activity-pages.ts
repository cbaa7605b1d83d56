import type { Page } from './page';
import { name } from './sql';

export const runningStatements: Page = {
  title: 'Running statements',
  table: 'queries',
  columns: {
    id: 'Id',
    user_name: 'User',
    language: 'Language',
    statement: 'Statement',
    elapsed_ms: 'Milliseconds',
    rows_written: 'Rows written',
  },
  order: 'id',
  searched: ['user_name', 'statement'],
  whenEmpty: 'Nothing is running in this gateway.',
  refreshMillis: 2000,
  actionsOn: (query) => [
    {
      verb: 'Stop',
      title: `Stop statement ${query.text('id')} of ${query.text('user_name')}`,
      isDestructive: true,
      statement: () => `KILL QUERY ${query.text('id')}`,
    },
  ],
};

export const history: Page = {
  title: 'History',
  table: 'history',
  columns: {
    started_at: 'Time (UTC)',
    event: 'Event',
    user_name: 'User',
    door: 'Door',
    address: 'Address',
    statement: 'Statement',
    row_count: 'Rows',
    outcome: 'Outcome',
  },
  order: 'id DESC',
  searched: ['event', 'user_name', 'door', 'address', 'statement', 'outcome'],
  whenEmpty: 'Nothing has been recorded.',
};

export const materializedViews: Page = {
  title: 'Materialized views',
  table: 'materialized_views',
  columns: {
    namespace: 'Namespace',
    name: 'Name',
    freshness: 'Freshness',
    refreshed_at: 'Refreshed (UTC)',
    error: 'Last error',
  },
  order: '"namespace", "name"',
  searched: ['namespace', 'name'],
  whenEmpty: 'There are none. CREATE MATERIALIZED VIEW makes one.',
  actionsOn(view) {
    const full = `${name(view.text('namespace'))}.${name(view.text('name'))}`;
    return [
      { verb: 'Refresh', title: `Refresh ${view.text('name')}`, statement: () => `REFRESH MATERIALIZED VIEW ${full}` },
      {
        verb: 'Drop',
        title: `Drop ${view.text('name')}`,
        isDestructive: true,
        statement: () => `DROP MATERIALIZED VIEW ${full}`,
      },
    ];
  },
};
