import type { Example, SourceType } from './api';

export interface ConsoleOptions {
  /** The host names that it answers to, in lower case, besides `localhost` and IP addresses. */
  readonly consoleHosts?: readonly string[];
  /** Queries to offer. */
  readonly examples?: readonly Example[];
  /** The choices in the form for a source. */
  readonly sourceTypes?: readonly SourceType[];
  readonly idleConnectionMillis?: number;
}
