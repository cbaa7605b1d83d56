import type { Query } from '@trivium/console-door/api';
import type { VNode } from 'preact';
import { useEffect, useMemo, useReducer, useState } from 'preact/hooks';
import { Administration } from './admin/administration';
import { Choice } from './controls/choice';
import { QueryPane } from './editor/query-pane';
import type { Gateway } from './gateway/gateway';
import { useHealth } from './gateway/health';
import { Header } from './header';
import { useHistory } from './kept/history';
import { Tabs } from './kept/tabs';
import { Results } from './results/results';
import { Desk } from './running/desk';
import { Runner } from './running/runner';
import { TransactionBar } from './running/transaction-bar';
import { Sidebar } from './sidebar/sidebar';

/** On a wide screen the catalog stands beside the query. */
type Screen = 'query' | 'catalog' | 'administration';

export function Workspace({ gateway }: { readonly gateway: Gateway }): VNode {
  const { user, examples } = gateway.welcome;
  const [, redraw] = useReducer<number, void>((count) => count + 1, 0);
  const [screen, setScreen] = useState<Screen>('query');
  const runner = useMemo(() => new Runner(gateway, redraw), []);
  const tabs = useMemo(() => new Tabs(user, redraw), []);
  const history = useHistory(user);
  const health = useHealth(gateway, runner);
  const desk = useMemo(() => new Desk({ tabs, runner, addToHistory: history.add, onSchemaChange: health.refresh }), []);

  useEffect(() => {
    const stop = new AbortController();
    const cancel = ({ key }: KeyboardEvent): void => {
      if (key === 'Escape' && !document.querySelector('dialog[open]')) runner.cancel();
    };
    addEventListener('keydown', cancel, { signal: stop.signal });
    addEventListener('pagehide', tabs.save, { signal: stop.signal });
    return () => {
      stop.abort();
      tabs.save();
    };
  }, []);

  function open(query: Query, isRun: boolean): void {
    setScreen('query');
    desk.open(query, isRun);
  }

  const screens: readonly (readonly [Screen, string])[] = [
    ['query', 'Query'],
    ['catalog', 'Browse'],
    ['administration', health.isAdministrator ? 'Administration' : 'Activity'],
  ];
  return (
    <div class={`workspace on-${screen}`}>
      <Header gateway={gateway} runner={runner}>
        <Choice label="Screen" look="tabs" options={screens} value={screen} onChange={setScreen} />
      </Header>
      <div class="notices">
        {!health.isReachable && (
          <section class="notice failure" aria-label="Gateway">
            <p>
              <strong>The gateway does not answer.</strong> The console keeps trying, and keeps your text.
            </p>
          </section>
        )}
        <TransactionBar runner={runner} onEnd={(statement) => (setScreen('query'), desk.endTransaction(statement))} />
      </div>
      <Sidebar gateway={gateway} health={health} history={history} onOpen={open} />
      <main>
        <QueryPane gateway={gateway} health={health} tabs={tabs} runner={runner} desk={desk} />
        <Results
          key={runner.runOf(tabs.active.id)?.id}
          runner={runner}
          tab={tabs.active.id}
          examples={examples}
          onOpen={open}
          onConsent={() => desk.consent()}
        />
      </main>
      {screen === 'administration' && <Administration gateway={gateway} health={health} />}
    </div>
  );
}
