import { type ErrorCode, type Position, TriviumError } from '@trivium/errors';

const layout = /^([A-Z_]+) \((\w{5})\)(?: (\d+):(\d+))?: /;

/** A failure at the server, or on the way to it. The message is `CODE (SQLSTATE) line:column: text`. */
export class PrismError extends Error {
  override readonly name = 'PrismError';
  /** Stable, such as `UNKNOWN_COLUMN`. It is `UNKNOWN` if the server is not Trivium. */
  readonly code: string;
  readonly sqlState: string | undefined;
  readonly position: Position | undefined;

  constructor(message: string, options?: ErrorOptions) {
    super(message, options);
    const [, code = 'UNKNOWN', sqlState, line, column] = layout.exec(message) ?? [];
    this.code = code;
    this.sqlState = sqlState;
    this.position = line === undefined ? undefined : { line: Number(line), column: Number(column) };
  }
}

export const clientError = (code: ErrorCode, text: string, cause?: unknown): PrismError =>
  new PrismError(new TriviumError(code, text).toText(), { cause });

export const connectionError = (text: string, cause?: unknown): PrismError =>
  new PrismError(`CONNECTION_FAILED (08006): ${text}`, { cause });
