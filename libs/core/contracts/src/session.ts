import type {
  Entity,
  EntityDescription,
  EntitySummary,
  GraphChanges,
  NamespaceRef,
  SourceOptions,
  SqlDialect,
} from '@trivium/algebra';
import type { Span } from '@trivium/errors';
import type { Batch, DataType, Value } from '@trivium/values';
import type { Advice } from './advice';
import type { ExplainNode } from './execution';
import type { ParameterSpec, ResultShape, ScriptPart } from './language';
import type { Limits } from './limits';
import type { Schemas } from './schemas';

/** The one API that front doors call. Every failure is a TriviumError. */
export interface Sessions {
  readonly limits: Limits;
  open(login: Login, settings?: Partial<SessionSettings>): Promise<Session>;
  /** Checks a login without opening a session, for protocols that repeat it on every request. Gives the user's name. */
  authenticate(login: Login): Promise<string>;
  /** What to ask of a client that logs in as this user. */
  challenge(user: string): Promise<Challenge>;
}

/** For SCRAM-SHA-256. The salt and the signature are in base64. */
export interface ScramChallenge {
  readonly kind: 'scram';
  readonly salt: string;
  readonly iterations: number;
  /** The server's own proof, for a client whose login has succeeded. */
  sign(transcript: string): string;
}

/** A password without a verifier can only be asked for, and an `empty` one need not be. */
export type Challenge = ScramChallenge | { readonly kind: 'password' | 'empty' };

/** Where a login comes from, for the audit trail. */
export interface Origin {
  readonly door: 'prism' | 'grpc' | 'postgres' | 'avatica' | 'console';
  /** The peer's, unless it is on the Unix socket. */
  readonly address?: string;
}

export type Login = Credentials & { readonly origin?: Origin };

type Credentials =
  | { readonly kind: 'password'; readonly user: string; readonly password: string }
  /** `transcript` is SCRAM's AuthMessage. */
  | { readonly kind: 'scram'; readonly user: string; readonly transcript: string; readonly proof: string }
  /** A peer on the Unix socket, which only the gateway's own account can open. */
  | { readonly kind: 'local' };

export interface SessionSettings {
  readonly autoCommit: boolean;
  readonly namespace: string;
  readonly dialect: SqlDialect;
  /** As SET TIME ZONE takes it. */
  readonly timeZone: string;
}

export interface StatementText {
  /** `sql`, `mongo` or `cypher`; anything else is refused by name. */
  readonly language: string;
  readonly text: string;
  readonly namespace?: string;
  /** It fails with READ_ONLY_TRANSACTION before it changes anything, and an open transaction goes on. */
  readonly readOnly?: boolean;
}

/** What CREATE SOURCE takes, besides a name. */
export interface SourceDefinition {
  readonly type: string;
  readonly address?: string;
  readonly options: SourceOptions;
  /** The options that name a secret in place of a value. */
  readonly secrets?: SourceOptions;
}

/** By position or by name. The values describe themselves; the session converts them. */
export type Arguments = readonly Value[] | ReadonlyMap<string, Value>;

/** Its caller makes one call at a time, cursors included; only `cancel` and `close` may overlap another. */
export interface Session {
  readonly user: string;
  readonly settings: SessionSettings;
  readonly clientInfo: Map<string, string>;
  readonly metadata: Metadata;
  /** Aborted when its user is dropped or gets another password. The session has then closed, and every call fails. */
  readonly revoked: AbortSignal;
  readonly transactionStatus: TransactionStatus;
  readonly isAdministrator: boolean;
  /** So far, by the statement that is running, if it counts them. */
  readonly rowsWritten: number | undefined;
  /** Never commits. */
  configure(settings: Partial<SessionSettings>): Promise<void>;
  /** Of a script it gives one result: the first statement's, or in MQL the last one's. */
  execute(statement: StatementText, args?: Arguments): Promise<Result>;
  /** Gives each statement's result. The next one runs when it is asked for, after the rest of this result is discarded. */
  script(statement: StatementText, args?: Arguments): AsyncGenerator<ScriptResult, void>;
  /** The statements of a script: at least one. */
  split(statement: StatementText, args?: Arguments): Promise<readonly ScriptPart[]>;
  /** A parameter without a declared type gets one from its place. */
  prepare(statement: StatementText, declaredTypes?: readonly (DataType | undefined)[]): Promise<PreparedStatement>;
  /** Completions and errors for an editor. `cursor` is a UTF-16 offset. It may overlap any other call. */
  advise(statement: StatementText, cursor: number): Promise<Advice>;
  /** The plan, in any language. With `analyze` the statement runs, and what it writes is written. */
  explain(statement: StatementText, analyze: boolean, args?: Arguments): Promise<ExplainNode>;
  /** Connects as CREATE SOURCE would, and keeps nothing. For administrators. */
  trySource(definition: SourceDefinition): Promise<void>;
  commit(): Promise<void>;
  rollback(): Promise<void>;
  /** For a failure that the door found by itself: it aborts the transaction where a failed statement would. */
  abort(): void;
  /** A setting's value, as SHOW gives it. */
  showSetting(name: string): string;
  /** As SET does, or for the `transaction` SET LOCAL. A `default` is also what RESET goes back to. */
  changeSetting(name: string, value: string, scope: 'transaction' | 'session' | 'default'): Promise<void>;
  /** Stops the statements that are running or still streaming. */
  cancel(): void;
  /** Cancels, rolls back and closes every cursor. */
  close(): Promise<void>;
}

/** `open` after BEGIN, or after a write without auto-commit. An `aborted` transaction can only be rolled back. */
export type TransactionStatus = 'idle' | 'open' | 'aborted';

export interface ScriptResult {
  readonly span: Span;
  readonly result: Result;
  readonly isLast: boolean;
}

/** It holds nothing that needs closing, and outlives transactions and catalog changes. */
export interface PreparedStatement {
  readonly parameters: readonly ParameterSpec[];
  /** Absent when the result is a count. */
  readonly shape?: ResultShape;
  execute(args: Arguments): Promise<Result>;
  /** All or nothing. Gives the count for each set of arguments. */
  executeBatch(batch: readonly Arguments[]): Promise<readonly bigint[]>;
}

export type Result = (CountResult | RowsResult) & {
  /**
   * The kind of statement. In SQL it is PostgreSQL's command tag without a count, such as `SELECT`, `INSERT` or
   * `CREATE TABLE`; in MQL the method, such as `insertOne`; and for a Cypher query `CYPHER`.
   */
  readonly tag: string;
  readonly warnings: readonly string[];
  /** What a Cypher write did. */
  readonly changes?: GraphChanges;
};

/** The rows that a statement wrote. Where there are none to count, as in most DDL, it is 1. */
export interface CountResult {
  readonly kind: 'count';
  readonly count: bigint;
}

export interface RowsResult extends ResultShape {
  readonly kind: 'rows';
  readonly cursor: Cursor;
  /** It sent a source a write or took locks, which the tag may not tell, as with an `aggregate` that ends in `$out`. */
  readonly hasWritten?: boolean;
}

/** Rows `start` up to the end of the batch: at least one. */
export interface Unread {
  readonly batch: Batch;
  readonly start: number;
}

/** It survives later statements and commits, and closes itself at its end or on an error. */
export interface Cursor {
  /** The next rows, without consuming them; undefined at the end. After an error, every call fails with it. */
  peek(): Promise<Unread | undefined>;
  /** Consumes rows that `peek` showed. */
  advance(rows: number): void;
  close(): Promise<void>;
}

export interface FunctionInfo {
  readonly name: string;
  readonly syntax: string;
  /** Upper case: `STRING`, `NUMERIC`, `TIMEDATE`, `SYSTEM` and others. */
  readonly category: string;
  readonly description: string;
  readonly isTableFunction: boolean;
  /** Set for a function that a source offers; these are also the procedures. */
  readonly namespace?: string;
}

export interface EntityInfo extends Entity {
  /** `UNAVAILABLE` marks the one entry that stands for all the entities of a source that is down. */
  readonly tableType: 'ENTITY' | 'SOURCE' | 'VIEW' | 'MATERIALIZED_VIEW' | 'UNAVAILABLE';
}

/** A source as the gateway last knew it. */
export interface SourceInfo {
  readonly name: string;
  readonly type: string;
  /** For administrators. */
  readonly address?: string;
  readonly namespaces: readonly NamespaceRef[];
  /** Asks the source, and gives up on one that does not answer. */
  check(): Promise<SourceHealth>;
}

export interface SourceHealth {
  readonly isAvailable: boolean;
  /** For administrators. */
  readonly error?: string;
  readonly namespaces: readonly NamespaceRef[];
}

/** Shows only what the user may read. In a pattern `%` and `.*` match any run and `_` one character, ignoring case. */
export interface Metadata {
  readonly product: { readonly name: string; readonly version: string };
  readonly schemas: Schemas;
  /** Changes whenever a grant or a policy may have. */
  readonly rightsVersion: number;
  readonly types: readonly DataType[];
  readonly keywords: readonly string[];
  /** Waits for none of them. `system` is the last. */
  sources(): readonly SourceInfo[];
  namespaces(pattern?: string): Promise<readonly NamespaceRef[]>;
  /** Views come with their columns. */
  entities(namespace: string, pattern?: string): Promise<readonly EntityInfo[]>;
  /** Names only, as they are at the source now. */
  listOrFail(namespace: NamespaceRef): Promise<readonly EntitySummary[]>;
  /** It fails with the reason where `entities` gives no columns. */
  require(namespace: NamespaceRef, name: string): Promise<EntityDescription>;
  functions(): Promise<readonly FunctionInfo[]>;
  /** The names that `{fn ...}` takes. */
  escapeFunctions(category: 'STRING' | 'NUMERIC' | 'TIMEDATE' | 'SYSTEM'): readonly string[];
}
