import type { Query } from '@trivium/console-door/api';
import type { VNode } from 'preact';
import { useEffect, useMemo, useState } from 'preact/hooks';
import { Administration } from './admin/administration';
import { Choice } from './controls/choice';
import { QueryPane } from './editor/query-pane';
import type { Gateway } from './gateway/gateway';
import { namespacesOf, useHealth } from './gateway/health';
import { Header } from './header';
import { useHistory } from './kept/history';
import { Tabs } from './kept/tabs';
import { Notices } from './notices';
import { Results } from './results/results';
import { Desk } from './running/desk';
import { Runner } from './running/runner';
import { Sidebar } from './sidebar/sidebar';
import { useVersion } from './version';

/** On a wide screen the catalog stands beside the query. */
type Screen = 'query' | 'catalog' | 'administration';

/** While one of these is there, Escape is meant for it. */
const CLOSED_BY_ESCAPE = 'dialog[open], .cm-tooltip-autocomplete, .tab-strip input';

export function Workspace({ gateway }: { readonly gateway: Gateway }): VNode {
  const { user, examples } = gateway.welcome;
  const [runnerVersion, onRunnerChange] = useVersion();
  const [, onTabsChange] = useVersion();
  const [screen, setScreen] = useState<Screen>('query');
  const runner = useMemo(() => new Runner(gateway, onRunnerChange), []);
  const tabs = useMemo(() => new Tabs(user, onTabsChange), []);
  const history = useHistory(user);
  const health = useHealth(gateway, runner);
  const desk = useMemo(() => new Desk({ tabs, runner, addToHistory: history.add, onSchemaChange: health.refresh }), []);

  useEffect(() => {
    const stop = new AbortController();
    const cancel = ({ key }: KeyboardEvent): void => {
      if (key === 'Escape' && !document.querySelector(CLOSED_BY_ESCAPE)) runner.cancel();
    };
    addEventListener('keydown', cancel, { signal: stop.signal, capture: true });
    addEventListener('pagehide', tabs.save, { signal: stop.signal });
    return () => {
      stop.abort();
      tabs.save();
    };
  }, []);

  // Few users who are no administrators may read `public`.
  useEffect(() => {
    const readable = namespacesOf(health.sources);
    const { id, text, namespace } = tabs.active;
    if (text === '' && readable[0] && !readable.includes(namespace)) tabs.change(id, { namespace: readable[0] });
  }, [health.sources === undefined]);

  function open(query: Query, isRun: boolean): void {
    setScreen('query');
    desk.open(query, isRun);
  }

  // Typing changes neither, and a large tree or table would make it lag.
  const sidebar = useMemo(
    () => <Sidebar gateway={gateway} health={health} history={history} onOpen={open} />,
    [health, history.queries],
  );
  const { id } = tabs.active;
  const results = useMemo(
    () => (
      <Results
        key={runner.runOf(id)?.id}
        runner={runner}
        tab={id}
        examples={examples}
        onOpen={open}
        onConsent={() => desk.consent()}
      />
    ),
    [runnerVersion, id],
  );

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
      <Notices
        isReachable={health.isReachable}
        runner={runner}
        onEndTransaction={(statement) => (setScreen('query'), desk.endTransaction(statement))}
      />
      {sidebar}
      <main>
        <QueryPane gateway={gateway} health={health} tabs={tabs} runner={runner} desk={desk} />
        {results}
      </main>
      {screen === 'administration' && <Administration gateway={gateway} health={health} />}
    </div>
  );
}
