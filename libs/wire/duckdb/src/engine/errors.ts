import { type ErrorCode, isErrorCode, messageOf, toTriviumError, TriviumError } from '@trivium/errors';
import { raisedMessage } from '@trivium/sqlgen';

/** DuckDB's own wording names its types and our aliases, so each kind of failure gets ours. */
const failures: readonly (readonly [RegExp, ErrorCode, string])[] = [
  [/^Out of Memory/, 'LIMIT_EXCEEDED', 'The statement needs more memory than the gateway allows.'],
  [/^IO Error/, 'LIMIT_EXCEEDED', 'The gateway cannot write to its spill folder.'],
  [/expression depth|memory exhausted|Maximum recursion/i, 'LIMIT_EXCEEDED', 'The statement is nested too deeply.'],
  [/More than one row/, 'CARDINALITY_VIOLATION', 'A scalar subquery gave more than one row.'],
  [/LIMIT\/OFFSET/, 'INVALID_ARGUMENT', 'LIMIT and OFFSET must be from 0 to 2^62.'],
  [/QUANTILE/i, 'INVALID_ARGUMENT', 'A percentile must be a constant from 0 to 1.'],
  [
    /ntile|Window |RANGE (PRECEDING|FOLLOWING)/,
    'INVALID_ARGUMENT',
    'The argument or frame of a window function is not valid.',
  ],
  [/^(Out of Range|Conversion) Error|overflow/i, 'NUMERIC_OVERFLOW', 'A value is out of range for its type.'],
];

/** An error of a function that DuckDB calls, in the form that `translateError` reads back. */
export function carriedMessage(thrown: unknown): string {
  const { code, message, context } = toTriviumError(thrown);
  return raisedMessage(code, [message, context.hint].filter(Boolean).join(' '));
}

export function translateError(thrown: unknown): TriviumError {
  if (thrown instanceof TriviumError) return thrown;
  const text = messageOf(thrown);
  const [, raised = '', carried = ''] = /^[^[]*\[([A-Z_]+)\] (.*)/s.exec(text) ?? [];
  if (isErrorCode(raised)) return new TriviumError(raised, carried);
  const [summary = ''] = text.split('\n');
  const [, code, message] = failures.find(([pattern]) => pattern.test(summary)) ?? [];
  if (code && message) return new TriviumError(code, message, { cause: thrown });
  const isMissing = /not (yet )?(implemented|supported)/i.test(summary);
  return new TriviumError(isMissing ? 'NOT_SUPPORTED' : 'INTERNAL', `The merge cannot run the statement: ${summary}`, {
    cause: thrown,
  });
}
