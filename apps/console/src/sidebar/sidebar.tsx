import type { Query } from '@trivium/console-door/api';
import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { SourceForm } from '../admin/source-form';
import { Choice } from '../controls/choice';
import type { Gateway } from '../gateway/gateway';
import type { Health } from '../gateway/health';
import type { History } from '../kept/history';
import { Catalog } from './catalog';
import { QueryList } from './query-list';

const panels = [
  ['catalog', 'Catalog'],
  ['history', 'History'],
  ['examples', 'Demo'],
] as const;

interface Props {
  readonly gateway: Gateway;
  readonly health: Health;
  readonly history: History;
  readonly onOpen: (query: Query, isRun: boolean) => void;
}

export function Sidebar({ gateway, health, history, onOpen }: Props): VNode {
  const [panel, setPanel] = useState<(typeof panels)[number][0]>('catalog');
  const [isAdding, setAdding] = useState(false);
  const { examples } = gateway.welcome;
  const offered = panels.filter(([name]) => name !== 'examples' || examples.length > 0);
  const run = (query: Query): void => onOpen(query, true);
  return (
    <aside>
      <div class="bar">
        <Choice label="Panel" look="tabs" options={offered} value={panel} onChange={setPanel} />
      </div>
      <div class="view" hidden={panel !== 'catalog'}>
        <Catalog gateway={gateway} health={health} onRun={run} />
      </div>
      {panel === 'examples' && (
        <div class="view">
          <QueryList queries={examples} onOpen={run} />
        </div>
      )}
      {panel === 'history' && (
        <div class="view">
          {history.queries.length === 0 && <p class="empty muted">What you run appears here.</p>}
          <QueryList queries={history.queries} onOpen={(query) => onOpen(query, false)} />
        </div>
      )}
      <footer class="bar">
        {panel === 'history' ? (
          <button onClick={history.clear}>Clear history</button>
        ) : (
          <>
            {health.isAdministrator && <button onClick={() => setAdding(true)}>Add source</button>}
            <button class="quiet trailing" onClick={health.refresh}>
              Refresh
            </button>
          </>
        )}
      </footer>
      {isAdding && <SourceForm gateway={gateway} onClose={() => (setAdding(false), health.refresh())} />}
    </aside>
  );
}
