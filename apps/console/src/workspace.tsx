import type { Query, Source } from '@trivium/console-door/api';
import type { VNode } from 'preact';
import { useEffect, useMemo, useReducer, useRef, useState } from 'preact/hooks';
import { Editor, type EditorHandle } from './editor/editor';
import { Toolbar } from './editor/toolbar';
import type { Gateway } from './gateway';
import { Header } from './header';
import { useHistory } from './history';
import { Results } from './results/results';
import { type Mode, Runner } from './runner';
import { Sidebar } from './sidebar/sidebar';

/** Well within the time after which an idle connection expires. */
const POLL_MILLIS = 30_000;

export function Workspace({ gateway }: { readonly gateway: Gateway }): VNode {
  const [, redraw] = useReducer<number, void>((count) => count + 1, 0);
  const runner = useMemo(() => new Runner(gateway, redraw), [gateway]);
  const history = useHistory(gateway.welcome.user);
  const editor = useRef<EditorHandle>(null);
  const [query, setQuery] = useState<Query>(history.queries[0] ?? { language: 'sql', namespace: 'public', text: '' });
  const [sources, setSources] = useState<readonly Source[]>([]);

  const refresh = (): void => void gateway.call('sources', {}).then(setSources, () => undefined);
  useEffect(() => {
    refresh();
    const timer = setInterval(() => {
      refresh();
      if (!runner.state.isBusy) gateway.call('ping', {}).catch(() => undefined);
    }, POLL_MILLIS);
    return () => clearInterval(timer);
  }, [gateway]);

  async function start(statement: Query, mode: Mode): Promise<void> {
    if (runner.state.isBusy || statement.text.trim() === '') return;
    history.add(statement);
    await runner.start(statement, mode);
    // DDL and USE answer with a count.
    const { outcome } = runner.state;
    if (outcome?.kind !== 'count') return;
    refresh();
    const { namespace } = outcome;
    if (namespace !== statement.namespace) setQuery((current) => ({ ...current, namespace }));
  }

  const startEdited = (mode: Mode): void => void start({ ...query, text: editor.current?.textToRun() ?? '' }, mode);

  function open({ language, namespace, text }: Query, isRun: boolean): void {
    setQuery({ language, namespace, text });
    editor.current?.replace(text);
    if (isRun) void start({ language, namespace, text }, 'run');
  }

  return (
    <div class="workspace">
      <Header gateway={gateway} />
      <Sidebar gateway={gateway} sources={sources} history={history} onOpen={open} onRefresh={refresh} />
      <main>
        <Toolbar query={query} sources={sources} runner={runner} onChange={setQuery} onStart={startEdited} />
        <Editor
          handle={editor}
          gateway={gateway}
          query={query}
          onStart={startEdited}
          onCancel={() => runner.cancel()}
        />
        <Results key={runner.state.serial} runner={runner} examples={gateway.welcome.examples} onOpen={open} />
      </main>
    </div>
  );
}
