import { type ErrorCode, errorCodes } from './codes';

/** A range of the user's text, in UTF-16 offsets; `end` is exclusive. */
export interface Span {
  readonly start: number;
  readonly end: number;
}

/** Both count from 1. */
export interface Position {
  readonly line: number;
  readonly column: number;
}

export interface ErrorContext {
  readonly span?: Span;
  readonly position?: Position;
  readonly source?: string;
  readonly hint?: string;
  /** Facts for the code that handles the error. They cross the adapter protocol. */
  readonly details?: Readonly<Record<string, string>>;
  readonly cause?: unknown;
}

export class TriviumError extends Error {
  override readonly name = 'TriviumError';

  constructor(
    readonly code: ErrorCode,
    message: string,
    readonly context: ErrorContext = {},
  ) {
    super(message, { cause: context.cause });
  }

  get sqlState(): string {
    return errorCodes[this.code].sqlState;
  }

  /** A copy with more context. What the error already knows is more precise, and stays. */
  within(context: ErrorContext): TriviumError {
    const known = Object.entries(this.context).filter(([, value]) => value !== undefined);
    return new TriviumError(this.code, this.message, { ...context, ...Object.fromEntries(known) });
  }

  /** Turns the span into a line and column of the statement's text. */
  locatedIn(text: string): TriviumError {
    const { span } = this.context;
    return span ? this.within({ position: positionAt(text, span.start) }) : this;
  }

  /** `CODE (SQLSTATE) line:column: message`, for protocols that carry only text. */
  toText(): string {
    const { position, source, hint } = this.context;
    const place = position ? ` ${position.line}:${position.column}` : '';
    const parts = [source && `Source "${source}":`, this.message, hint];
    return `${this.code} (${this.sqlState})${place}: ${parts.filter(Boolean).join(' ')}`;
  }
}

function positionAt(text: string, offset: number): Position {
  const lines = text.slice(0, offset).split(/\r\n|\r|\n/);
  return { line: lines.length, column: [...(lines.at(-1) ?? '')].length + 1 };
}

export const messageOf = (thrown: unknown): string => (thrown instanceof Error ? thrown.message : String(thrown));

export const hasCode = (thrown: unknown, ...codes: readonly ErrorCode[]): thrown is TriviumError =>
  thrown instanceof TriviumError && codes.includes(thrown.code);

export function toTriviumError(thrown: unknown): TriviumError {
  if (thrown instanceof TriviumError) return thrown;
  return new TriviumError('INTERNAL', messageOf(thrown), { cause: thrown });
}

export const notSupported = (what: string, context?: ErrorContext): TriviumError =>
  new TriviumError('NOT_SUPPORTED', `${what} is not supported.`, context);

/** For what the type checker cannot see: a missing value here is our fault, not the user's. */
export function required<T>(value: T | undefined, what = 'value'): T {
  if (value === undefined) throw new TriviumError('INTERNAL', `Missing ${what}.`);
  return value;
}

/**
 * What a source says, as the detail `retry`, of a failed write that changed nothing: the same `statement` or a new
 * `transaction` may succeed, or the write can only be made `withoutTransaction`.
 */
export const retryOf = (thrown: unknown): string | undefined =>
  thrown instanceof TriviumError ? thrown.context.details?.retry : undefined;
