import { type ErrorCode, isErrorCode, TriviumError } from '@trivium/errors';
import { sentence } from '@trivium/sql-source';
import { RAISED } from './dialect/raise';

/** A failed query, as Trino reports it. */
export interface Failure {
  readonly message?: string;
  readonly errorName: string;
  readonly errorType: string;
}

/** The gateway has checked every name against its copy of the schema, so an unknown one means that the copy is old. */
const codes: Readonly<Record<string, ErrorCode>> = {
  ABANDONED_QUERY: 'TIMEOUT',
  ADMINISTRATIVELY_KILLED: 'CANCELLED',
  CATALOG_NOT_FOUND: 'INVALID_CONFIGURATION',
  COLUMN_NOT_FOUND: 'SCHEMA_CHANGED',
  DIVISION_BY_ZERO: 'DIVISION_BY_ZERO',
  EXCEEDED_TIME_LIMIT: 'TIMEOUT',
  INVALID_CAST_ARGUMENT: 'INVALID_VALUE',
  INVALID_FUNCTION_ARGUMENT: 'INVALID_ARGUMENT',
  NOT_SUPPORTED: 'NOT_SUPPORTED',
  NO_NODES_AVAILABLE: 'SOURCE_UNAVAILABLE',
  NUMERIC_VALUE_OUT_OF_RANGE: 'NUMERIC_OVERFLOW',
  PAGE_TRANSPORT_ERROR: 'SOURCE_UNAVAILABLE',
  PAGE_TRANSPORT_TIMEOUT: 'SOURCE_UNAVAILABLE',
  PERMISSION_DENIED: 'PERMISSION_DENIED',
  QUERY_TEXT_TOO_LARGE: 'LIMIT_EXCEEDED',
  REMOTE_HOST_GONE: 'SOURCE_UNAVAILABLE',
  REMOTE_TASK_ERROR: 'SOURCE_UNAVAILABLE',
  REMOTE_TASK_MISMATCH: 'SOURCE_UNAVAILABLE',
  SCHEMA_NOT_FOUND: 'SCHEMA_CHANGED',
  SERVER_SHUTTING_DOWN: 'SOURCE_UNAVAILABLE',
  SERVER_STARTING_UP: 'SOURCE_UNAVAILABLE',
  TABLE_NOT_FOUND: 'SCHEMA_CHANGED',
  TOO_MANY_REQUESTS_FAILED: 'SOURCE_UNAVAILABLE',
  USER_CANCELED: 'CANCELLED',
};

/** Trino calls it an invalid cast where a number does not fit its new type. */
const CAST_OVERFLOW = /^(Cannot|Unable to) cast .* to (DECIMAL|BIGINT|INTEGER|SMALLINT|TINYINT)/i;

export function errorOf({ message = '', errorName, errorType }: Failure): TriviumError {
  const [, raised = '', text = ''] = RAISED.exec(message) ?? [];
  if (isErrorCode(raised)) return new TriviumError(raised, text);
  const named = errorName === 'INVALID_CAST_ARGUMENT' && CAST_OVERFLOW.test(message) ? 'NUMERIC_OVERFLOW' : undefined;
  const code =
    named ?? codes[errorName] ?? (errorType === 'INSUFFICIENT_RESOURCES' ? 'LIMIT_EXCEEDED' : 'SOURCE_ERROR');
  // A position would be one in the generated statement.
  return new TriviumError(code, sentence(message.replace(/^line \d+:\d+: /, '') || errorName), {
    details: { errorName },
  });
}
