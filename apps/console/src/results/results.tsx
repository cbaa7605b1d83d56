import type { Example, Query, StatementResult } from '@trivium/console-door/api';
import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { Question } from '../controls/dialog';
import { ErrorBox } from '../controls/error-box';
import { duration } from '../figures';
import { NoAnswer } from '../gateway/transport';
import { Plan } from '../plan/plan';
import { needsConsent, type Problem, type Run, statementText } from '../running/run';
import type { Runner } from '../running/runner';
import { summaryOf } from '../running/wording';
import { QueryList } from '../sidebar/query-list';
import { Progress } from './progress';
import { RowsPane } from './rows-pane';
import { StatementList } from './statement-list';

function statusOf(result: StatementResult): string {
  const isUnfinished = result.outcome.kind === 'rows' && !result.outcome.isLast;
  return isUnfinished ? summaryOf(result) : `${summaryOf(result)} · ${duration(result.milliseconds)}`;
}

/** The last rows, or else the last result. */
function latestOf({ results }: Run): number {
  const withRows = results.findLastIndex(({ outcome }) => outcome.kind === 'rows');
  return withRows >= 0 ? withRows : results.length - 1;
}

function ProblemBox({ problem, mayHaveWritten }: { problem: Problem; mayHaveWritten: boolean }): VNode {
  if (!(problem instanceof NoAnswer)) return <ErrorBox error={problem} />;
  return (
    <div class="problem" role="alert">
      <strong>{mayHaveWritten ? 'The outcome is unknown' : 'No answer'}</strong>
      <p>
        The answer from the gateway was cut off, or never came.
        {mayHaveWritten && ' A write may have been committed all the same, so look before you run it again.'}
      </p>
    </div>
  );
}

function Warnings({ run: { results, statements } }: { readonly run: Run }): VNode | null {
  const warnings = results.flatMap(({ warnings }, index) =>
    warnings.map((warning) => (statements.length > 1 ? `Statement ${index + 1}: ${warning}` : warning)),
  );
  if (warnings.length === 0) return null;
  return (
    <div class="notice warning" role="note">
      <p>{warnings.join('\n')}</p>
    </div>
  );
}

function Consent({ run, onConsent }: { readonly run: Run; readonly onConsent: () => void }): VNode {
  const [isAsking, setAsking] = useState(true);
  return (
    <>
      <p class="empty muted">This statement writes, so it has not been analyzed.</p>
      {isAsking && (
        <Question
          title="This statement writes"
          verb="Run and analyze"
          onAgree={onConsent}
          onClose={() => setAsking(false)}
        >
          <p>Analyze runs it, and what it changes stays changed. Explain shows its plan and runs nothing.</p>
          <pre class="statement">{run.statements.map((span) => statementText(run, span))}</pre>
        </Question>
      )}
    </>
  );
}

interface Props {
  readonly runner: Runner;
  readonly tab: string;
  readonly examples: readonly Example[];
  readonly onOpen: (query: Query, isRun: boolean) => void;
  readonly onConsent: () => void;
}

export function Results({ runner, tab, examples, onOpen, onConsent }: Props): VNode {
  const [chosen, choose] = useState<number>();
  const run = runner.runOf(tab);
  if (!run) {
    return (
      <section class="results view empty" aria-label="Result">
        <p class="muted">{examples.length > 0 ? 'Try a query on the demo:' : 'Results appear here.'}</p>
        <QueryList queries={examples} onOpen={(query) => onOpen(query, true)} />
      </section>
    );
  }
  const work = runner.work?.tab === tab ? runner.work : undefined;
  const index = chosen ?? latestOf(run);
  const result = run.results[index];
  const outcome = result?.outcome;
  const isScript = run.statements.length > 1;
  const status = (
    <span class="muted trailing" role="status" aria-live={work ? 'off' : 'polite'}>
      {work ? (
        <Progress work={work} />
      ) : (
        result && (chosen !== undefined || !run.problem || outcome?.kind === 'rows') && statusOf(result)
      )}
    </span>
  );

  return (
    <section class="results" aria-label="Result" aria-busy={work !== undefined}>
      {isScript && <StatementList run={run} chosen={index} onChoose={choose} />}
      {outcome?.kind !== 'rows' && <div class="bar result-bar">{status}</div>}
      <Warnings run={run} />
      {needsConsent(run) ? (
        <Consent run={run} onConsent={onConsent} />
      ) : (
        run.problem && <ProblemBox problem={run.problem} mayHaveWritten={!run.script.readOnly} />
      )}
      {run.readProblem?.index === index && <ProblemBox problem={run.readProblem.problem} mayHaveWritten={false} />}
      {outcome?.kind === 'rows' && (
        <RowsPane
          key={index}
          result={outcome}
          status={status}
          isBusy={runner.work !== undefined}
          isOpen={runner.isOpen(tab, index)}
          readUpTo={(count) => runner.readUpTo(tab, index, count)}
        />
      )}
      {outcome?.kind === 'plan' && <Plan root={outcome.root} />}
      {result && outcome?.kind === 'count' && !isScript && <p class="empty">{summaryOf(result)}.</p>}
    </section>
  );
}
