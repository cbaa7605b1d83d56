import type { LanguageName, Query, Source } from '@trivium/console-door/api';
import type { VNode } from 'preact';
import { Choice } from '../controls/choice';
import { namespacesOf } from '../gateway/health';
import type { Mode } from '../running/run';
import type { Runner } from '../running/runner';

const languages: readonly (readonly [LanguageName, string])[] = [
  ['sql', 'SQL'],
  ['mongo', 'MongoDB'],
  ['cypher', 'Cypher'],
];

interface Props {
  readonly query: Query;
  readonly sources: readonly Source[];
  readonly runner: Runner;
  readonly onChange: (change: Partial<Query>) => void;
  readonly onStart: (mode: Mode) => void;
}

export function Toolbar({ query, sources, runner, onChange, onStart }: Props): VNode {
  const isBusy = runner.work !== undefined;
  // The second click of a double click may come after a quick statement has ended.
  const starting =
    (mode: Mode) =>
    ({ detail }: MouseEvent): void => {
      if (detail < 2) onStart(mode);
    };
  const names = new Set([query.namespace, ...namespacesOf(sources)]);
  return (
    <div class="bar toolbar">
      <Choice
        label="Language"
        look="segments"
        options={languages}
        value={query.language}
        onChange={(language) => onChange({ language })}
      />
      <select
        aria-label="Namespace"
        title="Where unqualified names resolve"
        value={query.namespace}
        onChange={({ currentTarget }) => onChange({ namespace: currentTarget.value })}
      >
        {[...names].sort().map((name) => (
          <option key={name} value={name}>
            {name}
          </option>
        ))}
      </select>
      <div class="actions trailing">
        {' '}
        <button
          title="Show the plan of the statement at the cursor, and run nothing"
          disabled={isBusy}
          onClick={starting('explain')}
        >
          Explain
        </button>
        <button
          title="Run the statement at the cursor, and show its plan with rows and times"
          disabled={isBusy}
          onClick={starting('analyze')}
        >
          Analyze
        </button>
        <button title="Escape" disabled={!isBusy} onClick={() => runner.cancel()}>
          Cancel
        </button>
        <button class="primary" title="Ctrl+Enter" disabled={isBusy} onClick={starting('run')}>
          Run
        </button>
      </div>
    </div>
  );
}
