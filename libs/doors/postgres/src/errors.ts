import { type ErrorCode, toTriviumError } from '@trivium/errors';

/** The conditions that only this door raises, by PostgreSQL's names for them. */
export const sqlStates = {
  warning: '01000',
  protocolViolation: '08P01',
  featureNotSupported: '0A000',
  numericValueOutOfRange: '22003',
  characterNotInRepertoire: '22021',
  invalidParameterValue: '22023',
  invalidTextRepresentation: '22P02',
  invalidBinaryRepresentation: '22P03',
  badCopyFileFormat: '22P04',
  activeTransaction: '25001',
  readOnlyTransaction: '25006',
  noActiveTransaction: '25P01',
  inFailedTransaction: '25P02',
  invalidStatementName: '26000',
  invalidAuthorization: '28000',
  invalidCursorName: '34000',
  invalidCatalogName: '3D000',
  syntaxError: '42601',
  duplicateCursor: '42P03',
  duplicatePreparedStatement: '42P05',
  tooManyConnections: '53300',
  programLimitExceeded: '54000',
  cannotChangeParameter: '55P02',
  queryCanceled: '57014',
  adminShutdown: '57P01',
} as const;

/** Where PostgreSQL's clients expect another state than the other doors give. */
const statesOfCodes: Partial<Record<ErrorCode, string>> = {
  INVALID_VALUE: sqlStates.invalidTextRepresentation,
  MISSING_PARAMETER: '42P02',
  // Drivers take 08006 for the loss of their own connection. This is postgres_fdw's state for a server that is down.
  SOURCE_UNAVAILABLE: '08001',
};

export interface ErrorFields {
  readonly hint?: string;
  readonly detail?: string;
  /** In characters of the whole query, counted from 1. */
  readonly position?: number;
  readonly where?: string;
  readonly routine?: string;
}

/** What an ErrorResponse or a NoticeResponse says. */
export class PgError extends Error {
  constructor(
    readonly sqlState: string,
    message: string,
    readonly fields: ErrorFields = {},
  ) {
    super(message);
  }

  with(fields: ErrorFields): PgError {
    return new PgError(this.sqlState, this.message, { ...this.fields, ...fields });
  }

  /** The same error, for a query in which `prefix` comes before the text that failed. */
  after(prefix: string): PgError {
    const { position } = this.fields;
    return position === undefined ? this : this.with({ position: position + countCharacters(prefix) });
  }
}

function countCharacters(text: string): number {
  return text.length - (text.match(/[\udc00-\udfff]/g)?.length ?? 0);
}

/** `text` is the statement that the error's span refers to. */
export function toPgError(thrown: unknown, text?: string): PgError {
  if (thrown instanceof PgError) return thrown;
  const error = toTriviumError(thrown);
  const { span, hint, source, details } = error.context;
  // A source's state says more, such as which kind of constraint failed. One about its connection would be taken for ours.
  const ofSource = /^(22|23|40|42P0[67]|42701)/.test(details?.sqlState ?? '') ? details?.sqlState : undefined;
  return new PgError(ofSource ?? statesOfCodes[error.code] ?? error.sqlState, error.message, {
    hint,
    where: source && `source "${source}"`,
    position: span && text !== undefined ? countCharacters(text.slice(0, span.start)) + 1 : undefined,
  });
}

export const protocolViolation = (message: string): PgError => new PgError(sqlStates.protocolViolation, message);

export const unsupported = (what: string, hint?: string): PgError =>
  new PgError(sqlStates.featureNotSupported, `${what} is not supported.`, { hint });

export const timedOut = (millis: number): PgError =>
  new PgError(sqlStates.queryCanceled, `The statement reached its time limit of ${millis} ms.`);
