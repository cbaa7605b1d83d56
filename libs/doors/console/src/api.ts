// What the console and its door say to each other. Both ship in one package, so this is not a public protocol.
import type { Advice, ExplainNode, LanguageName, ResultShape, SourceDefinition } from '@trivium/contracts';
import type { ErrorCode, Span } from '@trivium/errors';

export type { Advice, ExplainNode, LanguageName, SourceDefinition };

/** A number travels as its digits and a document as its fields in order, as a browser's JSON would keep neither. */
export type Cell =
  | null
  | boolean
  | string
  | { readonly digits: string }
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

export interface Namespace {
  readonly name: string;
  readonly model: ResultShape['model'];
}

export interface Source {
  readonly name: string;
  readonly type: string;
  readonly isAvailable: boolean;
  /** Only administrators are told why a source is down. */
  readonly error?: string;
  readonly namespaces: readonly Namespace[];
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
  readonly examples: readonly Example[];
}

type Nothing = Record<string, never>;

/** Each is a POST of JSON to `/api/<name>`. Any status but 200 carries a `Failure`. */
export interface Calls {
  login(request: Credentials): Welcome;
  logout(request: Nothing): null;
  ping(request: Nothing): null;
  /** Replaces the connection's one result. */
  run(request: Query): Rows | Count;
  more(request: Nothing): RowPage;
  explain(request: Query & { readonly analyze: boolean }): ExplainNode;
  cancel(request: Nothing): null;
  advise(request: Query & { readonly cursor: number }): Advice;
  sources(request: Nothing): readonly Source[];
  entities(request: { readonly namespace: string }): readonly Entity[];
  columns(request: { readonly namespace: string; readonly entity: string }): readonly Column[];
  trySource(request: SourceDefinition): null;
  addSource(request: SourceDefinition & { readonly name: string }): null;
}

export type RequestOf<Name extends keyof Calls> = Parameters<Calls[Name]>[0];
export type AnswerOf<Name extends keyof Calls> = ReturnType<Calls[Name]>;
