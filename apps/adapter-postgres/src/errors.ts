import { type ErrorCode, TriviumError } from '@trivium/errors';
import { sentence } from '@trivium/sql-source';
import { ServerError } from './driver/server-error';
import { modelStores } from './stores';
import { typeCheckError } from './tables/declared-types';

/** By SQLSTATE, or else by its two-character class. */
const codes: Readonly<Record<string, ErrorCode>> = {
  '08': 'SOURCE_UNAVAILABLE',
  '0A': 'NOT_SUPPORTED',
  '21': 'CARDINALITY_VIOLATION',
  '22': 'INVALID_ARGUMENT',
  '22001': 'VALUE_TOO_LONG',
  '22003': 'NUMERIC_OVERFLOW',
  '22007': 'INVALID_VALUE',
  '22008': 'INVALID_VALUE',
  '22012': 'DIVISION_BY_ZERO',
  '22015': 'NUMERIC_OVERFLOW',
  '22018': 'INVALID_VALUE',
  '22021': 'INVALID_VALUE',
  '22P02': 'INVALID_VALUE',
  '22P05': 'INVALID_VALUE',
  '23': 'CONSTRAINT_VIOLATION',
  '23505': 'DUPLICATE_KEY',
  '25006': 'PERMISSION_DENIED',
  '25P02': 'TRANSACTION_FAILED',
  '28': 'AUTHENTICATION_FAILED',
  '2B': 'OBJECT_IN_USE',
  '3F000': 'UNKNOWN_NAMESPACE',
  '40': 'TRANSACTION_CONFLICT',
  '42': 'INVALID_STATEMENT',
  '42501': 'PERMISSION_DENIED',
  '42701': 'ALREADY_EXISTS',
  '42703': 'UNKNOWN_COLUMN',
  '42704': 'UNKNOWN_OBJECT',
  '42710': 'ALREADY_EXISTS',
  '42804': 'TYPE_MISMATCH',
  '42846': 'TYPE_MISMATCH',
  '42883': 'UNKNOWN_FUNCTION',
  '42P01': 'UNKNOWN_ENTITY',
  '42P06': 'ALREADY_EXISTS',
  '42P07': 'ALREADY_EXISTS',
  '53': 'LIMIT_EXCEEDED',
  '54': 'LIMIT_EXCEEDED',
  '55006': 'OBJECT_IN_USE',
  '55P03': 'TRANSACTION_CONFLICT',
  '57': 'SOURCE_UNAVAILABLE',
  '57014': 'CANCELLED',
};

const hints: Readonly<Record<string, string>> = {
  '55P03': "Another transaction held a lock for longer than the source's lock_timeout.",
};

const NOTIFY_HINT =
  "A trigger sent one. If the trigger is new, REFRESH SOURCE; otherwise commit this source by itself, or SET commit_mode = 'best_effort'.";

/** The gateway has checked every name and type against its copy of the schema, so these mean that the copy is old. */
const STALE_STATES = new Set(['3F000', '42P01', '42703', '42704', '42804', '42846', '42883']);

const isStale = ({ sqlState, routine, where }: ServerError): boolean =>
  routine === 'RevalidateCachedQuery' || (STALE_STATES.has(sqlState) && where === undefined);

export const hasSqlState = (error: unknown, ...states: readonly string[]): error is ServerError =>
  error instanceof ServerError && states.includes(error.sqlState);

/** @param namesWereChecked false for DDL, whose names are checked only here */
export function translateError(error: unknown, namesWereChecked = false): unknown {
  if (!(error instanceof ServerError)) return error;
  const mismatch = typeCheckError(error);
  if (mismatch) return mismatch;
  for (const store of Object.values(modelStores)) {
    const claimed = store.translateError?.(error);
    if (claimed) return claimed;
  }
  const { sqlState, message, detail } = error;
  const code = namesWereChecked && isStale(error) ? 'SCHEMA_CHANGED' : (codes[sqlState] ?? codes[sqlState.slice(0, 2)]);
  // The detail of a failed check is the whole row, which someone who may only update must not see.
  const showsDetail = detail !== undefined && sqlState !== '23502' && sqlState !== '23514';
  return new TriviumError(code ?? 'SOURCE_ERROR', showsDetail ? `${sentence(message)} ${detail}` : sentence(message), {
    hint: error.routine === 'AtPrepare_Notify' ? NOTIFY_HINT : hints[sqlState],
    details: { sqlState },
  });
}

export function rethrow(error: unknown): never {
  throw translateError(error);
}
