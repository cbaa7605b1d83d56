import type { Source } from '@trivium/console-door/api';
import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Gateway } from '../gateway/gateway';
import type { Health } from '../gateway/health';
import { SourceState } from '../sidebar/source-state';
import type { Action } from './action';
import { ActionButtons, Records } from './records';
import { SourceForm } from './source-form';
import { name } from './sql';

/** It can be neither changed nor removed. */
const DEFAULT_STORE = 'store';

function actionsOn({ name: source }: Source): Action[] {
  const refresh: Action = {
    verb: 'Refresh',
    title: `Refresh ${source}`,
    note: 'Every gateway reads its schema and its samples again.',
    statement: () => `REFRESH SOURCE ${name(source)}`,
  };
  const remove: Action = {
    verb: 'Remove',
    title: `Remove ${source}`,
    note: 'The gateway forgets it, with the views and grants of its namespaces. Its data stays where it is.',
    isDestructive: true,
    statement: () => `DROP SOURCE ${name(source)}`,
  };
  return source === DEFAULT_STORE ? [refresh] : [refresh, remove];
}

interface Props {
  readonly gateway: Gateway;
  readonly health: Health;
  readonly onAct: (action: Action) => void;
  readonly onDone: (statement?: string) => void;
}

export function SourcesPage({ gateway, health: { sources = [], isReachable }, onAct, onDone }: Props): VNode {
  const [form, setForm] = useState<{ source?: Source }>();
  const rows = sources
    .filter((source) => source.name !== 'system')
    .map((source) => ({
      key: source.name,
      cells: [
        source.name,
        source.type,
        <div>
          <SourceState source={source} isReachable={isReachable} />
          {source.error && <p class="bad">{source.error}</p>}
        </div>,
        source.namespaces.map((namespace) => namespace.name).join(', '),
      ],
      buttons: (
        <>
          {source.name !== DEFAULT_STORE && (
            <button class="quiet" onClick={() => setForm({ source })}>
              Edit
            </button>
          )}
          <ActionButtons actions={actionsOn(source)} onAct={onAct} />
        </>
      ),
    }));
  return (
    <>
      <div class="bar">
        <h2>Sources</h2>
        <button class="primary trailing" onClick={() => setForm({})}>
          Add source
        </button>
      </div>
      <div class="view">
        <Records headings={['Name', 'Type', 'State', 'Namespaces']} rows={rows} />
      </div>
      {form && (
        <SourceForm
          gateway={gateway}
          source={form.source}
          onClose={(statement) => (setForm(undefined), onDone(statement))}
        />
      )}
    </>
  );
}
