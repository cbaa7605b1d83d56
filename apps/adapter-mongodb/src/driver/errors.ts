import { type ErrorCode, messageOf, TriviumError } from '@trivium/errors';
import { type Document, isDocument, isList } from '@trivium/values';
import { MongoError, MongoNetworkError, MongoServerError, MongoServerSelectionError } from 'mongodb';

/** The server is shutting down, or is not the primary, or cannot reach another. */
const UNAVAILABLE = [6, 7, 89, 91, 134, 189, 9001, 10_107, 11_600, 11_602, 13_435, 13_436];

/** A transaction cannot hold the write: its collection is capped or a time series, or it is too slow or too large. */
const NEEDS_NO_TRANSACTION = [263, 290, 388];

const serverCodes: readonly (readonly [ErrorCode, readonly number[]])[] = [
  ['DUPLICATE_KEY', [11_000, 11_001]],
  ['CONSTRAINT_VIOLATION', [66, 121]],
  ['PERMISSION_DENIED', [13]],
  ['AUTHENTICATION_FAILED', [18]],
  ['UNKNOWN_ENTITY', [26]],
  ['UNKNOWN_OBJECT', [27]],
  ['ALREADY_EXISTS', [48, 68, 85, 86]],
  ['TYPE_MISMATCH', [14]],
  ['INVALID_VALUE', [241]],
  ['DIVISION_BY_ZERO', [16_608, 16_610, 4_848_401, 4_848_403]],
  ['TIMEOUT', [50, 262]],
  ['TRANSACTION_CONFLICT', [24, 112, 246]],
  ['TRANSACTION_FAILED', [251]],
  ['NOT_SUPPORTED', [115, 166, 167, 263]],
  ['LIMIT_EXCEEDED', [146, 290, 292, 388, 4568, 10_334, 17_419, 17_420]],
  ['SOURCE_UNAVAILABLE', UNAVAILABLE],
  // A cursor that timed out or was killed, and faults of the server itself.
  ['SOURCE_ERROR', [1, 8, 43, 175, 237, 11_601]],
];

/** The server has thousands of codes of its own, nearly all for something wrong with the command. */
function serverError(code: unknown, message: string, isTransient = false): TriviumError {
  // The server's older engine gives this one only its catch-all code.
  const known = message.endsWith("can't $divide by zero") ? 16_608 : Number(code);
  const [ours = 'INVALID_STATEMENT'] = serverCodes.find(([, codes]) => codes.includes(known)) ?? [];
  const reason = message.replace(/^.*:: caused by :: /s, '');
  const details = { mongoCode: String(code) };
  if (NEEDS_NO_TRANSACTION.includes(known))
    return new TriviumError(ours, reason, { details: { ...details, retry: 'withoutTransaction' } });
  return new TriviumError(ours, reason, { details: { ...details, ...(isTransient && TRANSIENT) } });
}

const TRANSIENT = { retry: 'transaction' };

export const isUnavailable = (error: unknown): boolean =>
  error instanceof MongoNetworkError || (error instanceof MongoServerError && UNAVAILABLE.includes(Number(error.code)));

/** @param commits whether the command, had it arrived, would have changed anything for good */
export function translateError(thrown: unknown, commits = false): TriviumError {
  if (thrown instanceof TriviumError) return thrown;
  const isLost = thrown instanceof MongoNetworkError;
  if (commits && (isLost || (thrown instanceof Error && thrown.name === 'MongoWriteConcernError')))
    return outcomeUnknown(thrown);
  const isTransient = thrown instanceof MongoError && thrown.hasErrorLabel('TransientTransactionError');
  if (thrown instanceof MongoServerError) return serverError(thrown.code, thrown.message, isTransient);
  const code = isLost || thrown instanceof MongoServerSelectionError ? 'SOURCE_UNAVAILABLE' : 'SOURCE_ERROR';
  return new TriviumError(code, `MongoDB: ${messageOf(thrown)}`, {
    cause: thrown,
    details: isLost && isTransient ? TRANSIENT : undefined,
  });
}

export const outcomeUnknown = (thrown: unknown): TriviumError =>
  new TriviumError('OUTCOME_UNKNOWN', `It is not known whether MongoDB made the change: ${messageOf(thrown)}`);

/** A write that failed is still a command that succeeded. */
export function throwWriteError(reply: Document): void {
  const errors = reply.get('writeErrors');
  const [error] = isList(errors) ? errors : [];
  if (!isDocument(error)) return;
  const message = error.get('errmsg');
  throw serverError(error.get('code'), typeof message === 'string' ? message : 'The write failed.');
}

/** The caller can do something about these, whichever statement of the command met them. */
export function throwIfTransactionCannotHold(reply: Document): void {
  const errors = reply.get('writeErrors');
  const [error] = isList(errors) ? errors : [];
  if (isDocument(error) && NEEDS_NO_TRANSACTION.includes(Number(error.get('code')))) throwWriteError(reply);
}

/** The reply with one of Trivium's codes, as `codeName`, on each of its `writeErrors`. */
export function withNamedErrors(reply: Document): Document {
  const errors = reply.get('writeErrors');
  if (!isList(errors)) return reply;
  const named = errors.filter(isDocument).map((error) => {
    const written = error.get('errmsg');
    const { code, message } = serverError(error.get('code'), typeof written === 'string' ? written : '');
    return new Map(error).set('codeName', code).set('errmsg', message);
  });
  return new Map(reply).set('writeErrors', named);
}
