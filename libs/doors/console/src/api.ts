// What the console and its door say to each other. Both ship in one package, so this is not a public protocol.
import type {
  Advice,
  Result,
  ExplainNode,
  LanguageName,
  ResultShape,
  SourceDefinition,
  TransactionStatus,
} from '@trivium/contracts';
import type { ErrorCode, Span } from '@trivium/errors';

export { alterSourceText, createSourceText } from './source-statements';
export type { Advice, ExplainNode, LanguageName, SourceDefinition };

/** A number travels as its digits and a document as its fields in order, as a browser's JSON would keep neither. */
export type Cell =
  | null
  | boolean
  | string
  | { readonly digits: string }
  /** What JSON has no type for, such as an ObjectId or a date. `run` gives only the text. */
  | { readonly type: string; readonly text: string }
  | { readonly items: readonly Cell[] }
  | { readonly fields: readonly (readonly [string, Cell])[] };

export type Row = readonly Cell[];

export interface Query {
  readonly language: LanguageName;
  readonly namespace: string;
  readonly text: string;
}

export interface Example extends Query {
  readonly title: string;
}

export interface Column {
  readonly name: string;
  readonly type: string;
}

export interface RowPage {
  readonly rows: readonly Row[];
  readonly isLast: boolean;
}

export interface Rows extends RowPage {
  readonly kind: 'rows';
  readonly model: ResultShape['model'];
  readonly columns: readonly Column[];
}

export interface Count {
  readonly kind: 'count';
  readonly count: string;
  /** Where the connection stands afterwards, which USE changes. */
  readonly namespace: string;
}

export interface Script extends Query {
  /** By name, or by position counted from 1. What is not JSON is text. */
  readonly parameters?: Readonly<Record<string, string>>;
  /** A statement that would change anything fails with READ_ONLY_TRANSACTION. */
  readonly readOnly?: boolean;
  /** Asks for the plan of the statement at `cursor`, and leaves the others alone. */
  readonly plan?: { readonly analyze: boolean; readonly cursor: number };
}

/** What a statement leaves behind in its connection. */
export interface Standing {
  readonly namespace: string;
  readonly transaction: TransactionStatus;
}

export type Outcome =
  /** Only a script's last result stays open. Of another there is the first page, and the `total`. */
  | (Rows & { readonly total?: number; readonly hasWritten?: boolean })
  | { readonly kind: 'count'; readonly count: number }
  | { readonly kind: 'plan'; readonly root: ExplainNode };

export interface StatementResult {
  readonly tag: string;
  readonly warnings: readonly string[];
  readonly changes?: Result['changes'];
  readonly milliseconds: number;
  readonly outcome: Outcome;
  readonly standing: Standing;
}

/** There is a result for each statement in turn, up to the one that fails. */
export type ScriptEvent =
  | { readonly kind: 'started'; readonly statements: readonly (Span & { readonly namespace?: string })[] }
  | { readonly kind: 'progress'; readonly rows?: number }
  | { readonly kind: 'result'; readonly result: StatementResult }
  | { readonly kind: 'ended'; readonly failure?: Failure; readonly standing: Standing };

export interface Status extends Standing {
  readonly isAdministrator: boolean;
  /** False once the last result has been read to its end, or released. */
  readonly hasOpenResult: boolean;
}

export interface Namespace {
  readonly name: string;
  readonly model: ResultShape['model'];
}

export interface Source {
  readonly name: string;
  readonly type: string;
  /** Absent until the source has been asked. */
  readonly isAvailable?: boolean;
  /** Only administrators are told why a source is down. */
  readonly error?: string;
  readonly namespaces: readonly Namespace[];
}

/** First every source as it was last known, and then each again as it answers or fails to. */
export type SurveyEvent =
  | { readonly kind: 'known'; readonly sources: readonly Source[] }
  | { readonly kind: 'checked'; readonly source: Source };

/** What the form for a source of one type asks for. */
export interface SourceType {
  readonly type: string;
  /** The usual ones, each with an example. */
  readonly options: Readonly<Record<string, string>>;
  readonly note?: string;
}

export interface Entity {
  readonly name: string;
  readonly kind: string;
}

export interface Failure {
  readonly code: ErrorCode;
  readonly message: string;
  readonly hint?: string;
  readonly source?: string;
  readonly span?: Span;
}

export interface Credentials {
  readonly user: string;
  readonly password: string;
}

export interface Welcome {
  /** Stands for the connection, as a bearer token. */
  readonly token: string;
  readonly user: string;
  readonly isAdministrator: boolean;
  readonly examples: readonly Example[];
}

type Nothing = Record<string, never>;

/** Each is a POST of JSON to `/api/<name>`. Any status but 200 carries a `Failure`. */
export interface Calls {
  login(request: Credentials): Welcome;
  logout(request: Nothing): null;
  ping(request: Nothing): null;
  status(request: Nothing): Status;
  /** Replaces the connection's one result. Of a script it gives one statement's. */
  run(request: Query): Rows | Count;
  more(request: Nothing): RowPage;
  release(request: Nothing): null;
  explain(request: Query & { readonly analyze: boolean }): ExplainNode;
  cancel(request: Nothing): null;
  advise(request: Query & { readonly cursor: number }): Advice;
  sources(request: Nothing): readonly Source[];
  entities(request: { readonly namespace: string }): readonly Entity[];
  columns(request: { readonly namespace: string; readonly entity: string }): readonly Column[];
  sourceTypes(request: Nothing): readonly SourceType[];
  trySource(request: SourceDefinition): null;
  addSource(request: SourceDefinition & { readonly name: string }): null;
}

/** As `Calls`, but the answer is a line of JSON for each event. */
export interface Streams {
  script(request: Script): ScriptEvent;
  survey(request: Nothing): SurveyEvent;
}

export type EventOf<Name extends keyof Streams> = ReturnType<Streams[Name]>;
export type RequestOf<Name extends keyof Calls> = Parameters<Calls[Name]>[0];
export type AnswerOf<Name extends keyof Calls> = ReturnType<Calls[Name]>;
