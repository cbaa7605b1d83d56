import { required } from '@trivium/errors';
import type { Document, Value } from '@trivium/values';

export interface Column {
  readonly name: string;
  /** Such as `INTEGER`, `VARCHAR` or `ARRAY`. */
  readonly type: string;
  readonly nullable: boolean;
  /** 0 where the type sets none. */
  readonly precision: number;
  readonly scale: number;
}

export interface GraphNode {
  readonly kind: 'node';
  readonly id: string;
  /** The name under which the statement returned it. */
  readonly variable: string;
  readonly labels: readonly string[];
  readonly properties: Document;
}

export interface GraphEdge {
  readonly kind: 'edge';
  readonly id: string;
  readonly variable: string;
  readonly type: string;
  /** The ids of its nodes. */
  readonly start: string;
  readonly end: string;
  readonly properties: Document;
}

export type GraphElement = GraphNode | GraphEdge;

/** A whole result, or one page of it. */
export type Result =
  /** The rows that a write changed, or 1 for DDL. */
  | { readonly kind: 'count'; readonly count: number }
  | { readonly kind: 'relational'; readonly columns: readonly Column[]; readonly rows: Value[][] }
  | { readonly kind: 'document'; readonly documents: Document[] }
  | { readonly kind: 'graph'; readonly elements: GraphElement[] };

export type Rows = Extract<Result, { kind: 'relational' }>;

type Trimmed<Text extends string> = Text extends `${' ' | '\n' | '\t' | '('}${infer Rest}` ? Trimmed<Rest> : Text;
type SqlQuery = `${'select' | 'values' | 'show' | 'describe' | 'explain'}${' ' | '\n'}${string}`;
type MqlQuery = `db.${string}.${'find' | 'findone' | 'aggregate' | 'countdocuments' | 'distinct'}(${string}`;

/** Where the text shows that a statement is a query, its rows or documents can be used without a look at `kind`. */
export type ResultOf<Text extends string> =
  Lowercase<Trimmed<Text>> extends SqlQuery
    ? Result & Omit<Rows, 'kind'>
    : Lowercase<Trimmed<Text>> extends MqlQuery
      ? Result & { readonly documents: Document[] }
      : Result;

export interface ScriptStatement {
  readonly text: string;
  /** The kind of statement, such as `INSERT` or `CREATE TABLE`. In MQL it is the method. */
  readonly tag: string;
  readonly warnings: readonly string[];
  /** Its result, in at least one page. */
  readonly pages: AsyncIterable<Result>;
  /** Reads all the pages. */
  result(): Promise<Result>;
}

function itemsOf(result: Result): unknown[] {
  if (result.kind === 'count') return [];
  if (result.kind === 'relational') return result.rows;
  return result.kind === 'document' ? result.documents : result.elements;
}

/** Joins the pages of one result. */
export async function gather(pages: AsyncIterable<Result>): Promise<Result> {
  let whole: Result | undefined;
  for await (const page of pages) {
    whole ??= page;
    const items = itemsOf(whole);
    if (page !== whole) for (const item of itemsOf(page)) items.push(item);
  }
  return required(whole);
}
