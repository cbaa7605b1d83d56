import type { Advice } from '@trivium/console-door/api';
import type { VNode } from 'preact';
import { useRef, useState } from 'preact/hooks';
import type { Gateway } from '../gateway/gateway';
import type { Health } from '../gateway/health';
import type { Tabs } from '../kept/tabs';
import type { Desk } from '../running/desk';
import { failedSpan, type Mode } from '../running/run';
import type { Runner } from '../running/runner';
import { Editor, type EditorHandle } from './editor';
import { Parameters } from './parameters';
import { TabStrip } from './tab-strip';
import { Toolbar } from './toolbar';

interface Props {
  readonly gateway: Gateway;
  readonly health: Health;
  readonly tabs: Tabs;
  readonly runner: Runner;
  readonly desk: Desk;
}

/** All that is above the result. */
export function QueryPane({ gateway, health, tabs, runner, desk }: Props): VNode {
  const editor = useRef<EditorHandle>(null);
  const [found, setFound] = useState<{ tab: string; parameters: Advice['parameters'] }>();
  const tab = tabs.active;
  const run = runner.runOf(tab.id);

  function start(mode: Mode): void {
    if (editor.current) desk.start(editor.current.excerpt(), mode);
  }

  async function advise(text: string, cursor: number, signal: AbortSignal): Promise<Advice | undefined> {
    const { id, language, namespace } = tabs.active;
    const request = { language, namespace, text, cursor };
    const advice = await gateway.catalog.call('advise', request, signal).catch(() => undefined);
    const { parameters, errors = [] } = advice ?? {};
    // The fields stay while a statement is half written.
    if (parameters || (advice && errors.length === 0)) setFound({ tab: id, parameters });
    return advice;
  }

  return (
    <>
      <TabStrip tabs={tabs} busyTab={runner.work?.tab} onClose={(id) => desk.close(id)} />
      <Toolbar
        query={tab}
        sources={health.sources ?? []}
        runner={runner}
        onChange={(change) => tabs.change(tab.id, change)}
        onStart={start}
      />
      {runner.work && runner.work.tab !== tab.id && (
        <div class="notice" role="note">
          <p>Another tab is running a statement. This one can run when that has ended.</p>
        </div>
      )}
      <Editor
        handle={editor}
        tab={tab}
        schemaVersion={health.version}
        failed={run && tab.text.startsWith(run.script.text, run.offset) ? failedSpan(run) : undefined}
        advise={advise}
        onEdit={(text) => tabs.change(tab.id, { text, isPreview: false })}
        onStart={start}
      />
      <Parameters
        names={(found?.tab === tab.id && tab.text !== '' && found.parameters) || []}
        values={tab.parameters}
        onChange={(parameters) => tabs.change(tab.id, { parameters })}
        onRun={() => start('run')}
      />
    </>
  );
}
