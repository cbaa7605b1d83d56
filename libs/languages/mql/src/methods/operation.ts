import type { Span } from '@trivium/errors';
import type { Document, Value } from '@trivium/values';

/** A method with its arguments, and the calls that follow it. */
export interface Call {
  /** Empty for a method of the database. */
  readonly collection: string;
  readonly args: readonly Value[];
  readonly modifiers: readonly { readonly name: string; readonly args: readonly Value[]; readonly span: Span }[];
}

/** MongoDB's `find` or `aggregate` command. */
export interface Read {
  readonly kind: 'read';
  readonly command: Document;
  /** Turns the documents into the one that is the result. */
  readonly result?:
    { readonly kind: 'count' | 'size' | 'hasNext' } | { readonly kind: 'distinct'; readonly path: string };
}

/** An element of the `documents`, `updates` or `deletes` of the command of that kind. */
export interface WriteRequest {
  readonly kind: 'insert' | 'update' | 'delete';
  readonly statement: Document;
}

export interface Writes {
  readonly kind: 'writes';
  readonly requests: readonly WriteRequest[];
  /** Those of every command: `ordered`, `let` and the like. */
  readonly options: Document;
  /** The fields of the result, beside `updateCount`. */
  readonly reports: readonly string[];
}

export interface FindAndModify {
  readonly kind: 'findAndModify';
  readonly command: Document;
}

export type Definition =
  | { readonly kind: 'createCollection'; readonly name: string; readonly options: Document; readonly store?: string }
  | {
      readonly kind: 'createView';
      readonly name: string;
      readonly on: string;
      readonly pipeline: readonly Document[];
      readonly options: Document;
    }
  | { readonly kind: 'createIndexes'; readonly indexes: readonly Document[] }
  /** A name, a key pattern, or `*` for all. */
  | { readonly kind: 'dropIndexes'; readonly indexes: readonly Value[] }
  | { readonly kind: 'rename'; readonly to: string; readonly dropTarget: boolean }
  | { readonly kind: 'use'; readonly name: string }
  | { readonly kind: 'drop' | 'dropDatabase' };

export interface Listing {
  readonly kind: 'list';
  readonly of: 'indexes' | 'collections' | 'namespaces' | 'statistics';
  /** The unit of the sizes in statistics, in bytes. */
  readonly scale?: number;
}

export type Operation = Read | Writes | FindAndModify | Listing | Definition;

export interface Method {
  /** A definition gives a count; everything else gives documents. */
  readonly isDefinition?: boolean;
  readonly maxArguments: number;
  /** The calls that may follow it. */
  readonly modifiers?: readonly string[];
  build(call: Call): Operation;
}

export type Methods = Readonly<Record<string, Method>>;
