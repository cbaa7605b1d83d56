import type { VNode } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import { counted, duration } from '../figures';
import { NoAnswer } from '../gateway/transport';
import { withoutSecrets } from '../kept/secrets';
import { type Run, statementText } from '../running/run';
import { summaryOf } from '../running/wording';

/** A dump has thousands of statements. This many are listed before and after the latest. */
const NEARBY = 100;
const SHOWN_CHARACTERS = 300;

function stateOf({ results, problem, hasEnded }: Run, index: number): { look: string; words: string } {
  const result = results[index];
  if (result) return { look: 'good', words: summaryOf(result) };
  if (problem instanceof NoAnswer) return { look: 'warned', words: 'Outcome unknown' };
  if (index > results.length) return { look: 'muted', words: hasEnded ? 'Not run' : 'Waiting' };
  if (!problem) return { look: 'muted', words: 'Running' };
  if (problem.code === 'OUTCOME_UNKNOWN') return { look: 'warned', words: 'Outcome unknown' };
  return { look: 'bad', words: problem.code === 'CANCELLED' ? 'Cancelled' : 'Failed' };
}

interface Props {
  readonly run: Run;
  readonly chosen: number;
  readonly onChoose: (index: number) => void;
}

export function StatementList({ run, chosen, onChoose }: Props): VNode {
  const { statements, results, script } = run;
  const [reach, setReach] = useState(NEARBY);
  const list = useRef<HTMLOListElement>(null);
  const start = Math.max(0, results.length - reach);
  const listed = statements.slice(start, results.length + reach);
  const latest = Math.min(results.length, statements.length - 1);
  useLayoutEffect(() => list.current?.children[latest - start]?.scrollIntoView({ block: 'nearest' }), [latest]);

  return (
    <div class="statements">
      <ol aria-label="Statements" ref={list}>
        {listed.map((span, offset) => {
          const index = start + offset;
          const result = results[index];
          const { look, words } = stateOf(run, index);
          return (
            <li key={index}>
              <button aria-current={index === chosen} disabled={!result} onClick={() => onChoose(index)}>
                <small>{index + 1}</small>
                <code>{withoutSecrets(statementText(run, span).slice(0, SHOWN_CHARACTERS), script.language)}</code>
                <span class={look}>{words}</span>
                <small class="wide-only">{result && duration(result.milliseconds)}</small>
              </button>
            </li>
          );
        })}
      </ol>
      {listed.length < statements.length && (
        <button class="quiet" onClick={() => setReach(reach * 10)}>
          List more of the {counted(statements.length, 'statement')}
        </button>
      )}
    </div>
  );
}
