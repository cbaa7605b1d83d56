export interface Limits {
  readonly messageBytes: number;
  readonly statementLength: number;
  readonly nestingDepth: number;
  readonly connections: number;
  /** For each connection. */
  readonly openCursors: number;
  readonly statementMillis: number;
  readonly idleTransactionMillis: number;
  /** One query's share of the process's memory. */
  readonly queryMemoryBytes: number;
}

export const defaultLimits: Limits = {
  messageBytes: 256 * 2 ** 20,
  statementLength: 32 * 2 ** 20,
  nestingDepth: 200,
  connections: 1000,
  openCursors: 256,
  statementMillis: 60 * 60_000,
  idleTransactionMillis: 30 * 60_000,
  queryMemoryBytes: 2 ** 30,
};
