import type { Rows } from '@trivium/console-door/api';
import type { ComponentChildren, VNode } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import { Choice } from '../controls/choice';
import { CopyButton } from '../controls/copy-button';
import { counted } from '../figures';
import { ChartView } from './chart';
import { Documents } from './documents';
import { download, pastedTable } from './export';
import { Graph } from './graph';
import { holdsElements } from './graph-layout';
import { Table } from './table';

const views = { Graph, Documents, Table, Chart: ChartView };

type ViewName = keyof typeof views;

/** The first is the default. */
function viewsFor({ model, rows }: Rows): ViewName[] {
  if (model === 'document') return ['Documents', 'Table', 'Chart'];
  return holdsElements(rows) ? ['Graph', 'Table', 'Chart'] : ['Table', 'Chart'];
}

interface Props {
  readonly result: Rows;
  readonly status: ComponentChildren;
  readonly isBusy: boolean;
  /** The gateway still has the rest. */
  readonly isOpen: boolean;
  readonly readUpTo: (count: number) => Promise<Rows | undefined>;
}

export function RowsPane({ result, status, isBusy, isOpen, readUpTo }: Props): VNode {
  const offered = useMemo(() => viewsFor(result), [result.columns]);
  const [chosen, choose] = useState<ViewName>();
  const name = chosen ?? offered[0] ?? 'Table';
  const View = views[name];

  async function exportAs(format: 'csv' | 'json'): Promise<void> {
    const whole = await readUpTo(Infinity);
    if (whole) download(whole, format);
  }

  return (
    <>
      <div class="bar result-bar">
        <Choice label="View" look="tabs" options={offered.map((each) => [each, each])} value={name} onChange={choose} />
        {status}
        <div class="actions">
          <CopyButton label={`Copy ${counted(result.rows.length, 'row')}`} text={() => pastedTable(result)} />
          {(['csv', 'json'] as const).map((format) => (
            <button key={format} class="quiet" disabled={isBusy} onClick={() => void exportAs(format)}>
              Export {format.toUpperCase()}
            </button>
          ))}
        </div>
      </div>
      <View result={result} canReadOn={isOpen && !isBusy} onNeed={(rows) => void readUpTo(rows)} />
      {!result.isLast && !isOpen && !isBusy && (
        <div class="notice" role="note">
          <p>The rest of this result was released, so that it holds no locks.</p>
          <button onClick={() => void readUpTo(result.rows.length + 1)}>Run again</button>
        </div>
      )}
    </>
  );
}
