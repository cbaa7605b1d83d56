import type { LanguageName, Query, Source } from '@trivium/console-door/api';
import type { VNode } from 'preact';
import { Choice } from '../choice';
import type { Mode, Runner } from '../runner';

const languages: readonly (readonly [LanguageName, string])[] = [
  ['sql', 'SQL'],
  ['mongo', 'MongoDB'],
  ['cypher', 'Cypher'],
];

interface Props {
  readonly query: Query;
  readonly sources: readonly Source[];
  readonly runner: Runner;
  readonly onChange: (query: Query) => void;
  readonly onStart: (mode: Mode) => void;
}

export function Toolbar({ query, sources, runner, onChange, onStart }: Props): VNode {
  const { isBusy } = runner.state;
  const names = new Set([query.namespace, ...sources.flatMap(({ namespaces }) => namespaces.map(({ name }) => name))]);
  return (
    <div class="bar toolbar">
      <Choice
        label="Language"
        look="segments"
        options={languages}
        value={query.language}
        onChange={(language) => onChange({ ...query, language })}
      />
      <select
        aria-label="Namespace"
        title="Where unqualified names resolve"
        value={query.namespace}
        onChange={({ currentTarget }) => onChange({ ...query, namespace: currentTarget.value })}
      >
        {[...names].sort().map((name) => (
          <option key={name} value={name}>
            {name}
          </option>
        ))}
      </select>
      <button
        class="trailing"
        title="Show the plan, and run nothing"
        disabled={isBusy}
        onClick={() => onStart('explain')}
      >
        Explain
      </button>
      <button
        title="Run the statement, and show its plan with rows and times"
        disabled={isBusy}
        onClick={() => onStart('analyze')}
      >
        Analyze
      </button>
      <button title="Escape" disabled={!isBusy} onClick={() => runner.cancel()}>
        Cancel
      </button>
      <button class="primary" title="Ctrl+Enter" disabled={isBusy} onClick={() => onStart('run')}>
        Run
      </button>
    </div>
  );
}
