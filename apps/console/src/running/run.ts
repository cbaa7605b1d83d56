import type { Script, ScriptEvent, StatementResult } from '@trivium/console-door/api';
import type { Span, TriviumError } from '@trivium/errors';
import { NoAnswer } from '../gateway/transport';

export type Mode = 'run' | 'explain' | 'analyze';

export type Problem = TriviumError | NoAnswer;

/** One go of a script, from its start until the next in the same tab. */
export interface Run {
  readonly id: number;
  readonly script: Script;
  /** Where its text starts in the editor, as it may be a selection. */
  readonly offset: number;
  readonly statements: Extract<ScriptEvent, { kind: 'started' }>['statements'];
  readonly results: readonly StatementResult[];
  readonly hasEnded: boolean;
  /** It belongs to the first statement without a result. */
  readonly problem?: Problem;
  /** Why the rest of a result could not be read. */
  readonly readProblem?: { readonly index: number; readonly problem: Problem };
}

export const statementText = ({ script }: Run, { start, end }: Span): string => script.text.slice(start, end).trim();

/** Analyze runs as a read first, so that it can ask before it writes. */
export const needsConsent = ({ script, problem }: Run): boolean =>
  script.readOnly === true && !(problem instanceof NoAnswer) && problem?.code === 'READ_ONLY_TRANSACTION';

/** The statement that failed, without the blanks around it, in the editor's offsets. */
export function failedSpan(run: Run): Span | undefined {
  const span = run.problem && !needsConsent(run) ? run.statements[run.results.length] : undefined;
  if (!span || run.statements.length === 1) return undefined;
  const text = statementText(run, span);
  const start = run.offset + run.script.text.indexOf(text, span.start);
  return { start, end: start + text.length };
}
