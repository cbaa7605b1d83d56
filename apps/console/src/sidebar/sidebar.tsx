import type { Query, Source } from '@trivium/console-door/api';
import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { Choice } from '../choice';
import type { Gateway } from '../gateway';
import type { History } from '../history';
import { Catalog } from './catalog';
import { QueryList } from './query-list';
import { SourceForm } from './source-form';

const panels = [
  ['catalog', 'Catalog'],
  ['history', 'History'],
  ['examples', 'Demo'],
] as const;

interface Props {
  readonly gateway: Gateway;
  readonly sources: readonly Source[];
  readonly history: History;
  readonly onOpen: (query: Query, isRun: boolean) => void;
  readonly onRefresh: () => void;
}

export function Sidebar({ gateway, sources, history, onOpen, onRefresh }: Props): VNode {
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
        <Catalog gateway={gateway} sources={sources} onRun={run} />
      </div>
      {panel === 'examples' && (
        <div class="view">
          <QueryList queries={examples} onOpen={run} />
        </div>
      )}
      {panel === 'history' && (
        <div class="view">
          <QueryList queries={history.queries} onOpen={(query) => onOpen(query, false)} />
        </div>
      )}
      <footer class="bar">
        {panel === 'history' ? (
          <button onClick={history.clear}>Clear history</button>
        ) : (
          <>
            <button onClick={() => setAdding(true)}>Add source</button>
            <button class="quiet trailing" onClick={onRefresh}>
              Refresh
            </button>
          </>
        )}
      </footer>
      {isAdding && <SourceForm gateway={gateway} onClose={() => (setAdding(false), onRefresh())} />}
    </aside>
  );
}
