import type { Argument, Format } from '../protocol/requests';
import type { Field } from '../protocol/responses';
import type { Rows } from '../results/rows';

export interface Description {
  readonly parameterOids: readonly number[];
  /** Absent where it gives no rows. */
  readonly fields?: readonly Field[];
}

export interface Call {
  readonly args: readonly Argument[];
  /** Of the result's columns. */
  readonly formats: readonly Format[];
  /** What the client expects, if it will not be told what the result really has. */
  readonly fields?: readonly Field[];
  /** It is the query of a cursor or of a COPY. */
  readonly isBulk?: boolean;
}

export interface Outcome {
  /** Without a count. Empty for a query that holds no statement. */
  readonly tag: string;
  readonly count?: number | bigint;
  readonly rows?: Rows;
  /** For a client that names none. */
  readonly formats?: readonly Format[];
}

/** One statement, whoever answers it: the engine, pg_catalog or the door. It can run many times. */
export interface Statement {
  describe(): Promise<Description>;
  run(call: Call): Promise<Outcome>;
}

/** A statement without parameters or rows. */
export const command = (run: () => Promise<Outcome>): Statement => ({
  describe: async () => ({ parameterOids: [] }),
  run,
});

/** Makes the statement of a text. A type of 0, or none, is to be inferred. */
export type Router = (text: string, typeOids: readonly number[]) => Promise<Statement>;

const COUNTED = new Set(['SELECT', 'UPDATE', 'DELETE', 'MERGE', 'COPY', 'FETCH', 'MOVE']);

export function commandTag(tag: string, count: number | bigint = 0): string {
  // The 0 was once a row's OID.
  if (tag === 'INSERT') return `INSERT 0 ${count}`;
  if (tag === 'CREATE TABLE AS') return `SELECT ${count}`;
  return COUNTED.has(tag) ? `${tag} ${count}` : tag;
}
