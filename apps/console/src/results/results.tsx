import type { Example, Query, Rows } from '@trivium/console-door/api';
import type { TriviumError } from '@trivium/errors';
import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { Choice } from '../choice';
import { counted, duration } from '../figures';
import { Plan } from '../plan/plan';
import type { Runner, RunState } from '../runner';
import { QueryList } from '../sidebar/query-list';
import { Documents } from './documents';
import { download } from './export';
import { Graph } from './graph';
import { Table } from './table';

const views = {
  relational: { title: 'Table', View: Table },
  document: { title: 'Documents', View: Documents },
  graph: { title: 'Graph', View: Graph },
};

function statusOf({ outcome, isBusy, milliseconds = 0 }: RunState): string {
  if (!outcome) return isBusy ? 'Running…' : '';
  const time = duration(milliseconds);
  if (outcome.kind !== 'rows') return `${outcome.kind === 'plan' ? 'Plan' : 'Done'} in ${time}`;
  const rows = counted(outcome.rows.length, outcome.model === 'document' ? 'document' : 'row');
  return outcome.isLast ? `${rows} in ${time}` : `The first ${rows}`;
}

function Problem({ error: { code, message, context } }: { readonly error: TriviumError }): VNode {
  return (
    <div class="problem" role="alert">
      <strong>{context.source ? `${code} at ${context.source}` : code}</strong>
      <p>{message}</p>
      {context.hint && <p class="muted">{context.hint}</p>}
    </div>
  );
}

interface Props {
  readonly runner: Runner;
  readonly examples: readonly Example[];
  readonly onOpen: (query: Query, isRun: boolean) => void;
}

export function Results({ runner, examples, onOpen }: Props): VNode {
  const { outcome, error, isBusy, serial } = runner.state;
  const [chosen, choose] = useState<Rows['model']>();
  const result = outcome?.kind === 'rows' ? outcome : undefined;
  const model = chosen ?? result?.model ?? 'relational';
  const { View } = views[model];
  const offered = result ? [...new Set([result.model, 'relational'] as const)] : [];

  async function exportAs(format: 'csv' | 'json'): Promise<void> {
    const whole = await runner.readUpTo(Infinity);
    if (whole) download(whole, format);
  }

  return (
    <section class="results" aria-label="Result" aria-busy={isBusy}>
      <div class="bar">
        {result && (
          <Choice
            label="View"
            look="tabs"
            options={offered.map((each) => [each, views[each].title])}
            value={model}
            onChange={choose}
          />
        )}
        <span class="muted trailing" role="status">
          {statusOf(runner.state)}
        </span>
        {result &&
          (['csv', 'json'] as const).map((format) => (
            <button
              key={format}
              class="quiet"
              disabled={isBusy || error !== undefined}
              onClick={() => void exportAs(format)}
            >
              Export {format.toUpperCase()}
            </button>
          ))}
      </div>
      {error && <Problem error={error} />}
      {result && <View result={result} onNeed={(rows) => void runner.readUpTo(rows)} />}
      {outcome?.kind === 'plan' && <Plan root={outcome.root} />}
      {outcome?.kind === 'count' && <p class="empty">The statement succeeded, with a count of {outcome.count}.</p>}
      {serial === 0 && (
        <div class="view empty">
          <p>{examples.length > 0 ? 'Try a query on the demo:' : 'Results appear here.'}</p>
          <QueryList queries={examples} onOpen={(query) => onOpen(query, true)} />
        </div>
      )}
    </section>
  );
}
