import type { FragmentRequest } from '@trivium/contracts';
import type { Batches } from '@trivium/values';

/** One connection to a database server, which runs one statement at a time. */
export interface SqlConnection {
  /** Of the call that has borrowed the connection. */
  signal: AbortSignal | undefined;
  /** Open, outside any transaction, and with nothing under way. */
  readonly isIdle: boolean;
  /** @param commitId see `Backend.begin` */
  begin(commitId?: string): Promise<void>;
  /** For transaction control, which a cancelled call must still carry out. */
  control(...statements: string[]): Promise<void>;
  /** Rolls back whatever is open. It never fails: it closes the connection instead. */
  undo(): Promise<void>;
  close(): void;
}

export interface Driver<C extends SqlConnection> {
  /** For messages. */
  readonly product: string;
  /** The same for all sources on one server. */
  readonly server: string;
  connect(): Promise<C>;
  /** Whether `connect` failed because the server allows no further connection. */
  isServerFull(error: unknown): boolean;
}

/** Runs each kind of fragment on a connection, whether or not that is in a transaction. */
export interface FragmentsOn<C> {
  run(connection: C, request: FragmentRequest): Batches;
  /** The error to report for one that a fragment, or else a step of a transaction, threw. */
  failure(error: unknown, request?: FragmentRequest): unknown;
}

/** The two ways in which a transaction ends well. */
export interface CommitsOn<C> {
  /** Once this has succeeded, giving the connection back to the pool is its task. */
  prepare(connection: C, id: string): Promise<void>;
  commit(connection: C, markerId: string | undefined): Promise<void>;
}
