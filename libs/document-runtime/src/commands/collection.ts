import type { Document } from '@trivium/values';
import type { Environment } from '../environment';

/** A document as it was read, with whatever its store needs to find it again. */
export interface Entry {
  readonly document: Document;
}

export interface Selection {
  readonly filter: Document;
  readonly sort: Document | undefined;
  /** Only the first document in the order is wanted. */
  readonly isSingle: boolean;
  readonly environment: Environment;
}

export interface Change<E> {
  readonly entry: E;
  /** Absent to delete. */
  readonly next?: Document;
}

/** What write commands need of a store. They stay atomic without locks, because each change is a compare-and-swap. */
export interface WritableCollection<E extends Entry> {
  /** Whether every document has an `_id`, which is then generated where it is absent. */
  readonly hasIds: boolean;
  /** Exactly the documents selected, as they were at the start: changes made meanwhile do not bring one round again. */
  select(selection: Selection): AsyncIterable<readonly E[]>;
  /** All or nothing. */
  insert(documents: readonly Document[]): Promise<void>;
  /** Makes each change whose document is still as it was read. Gives the others, each with the document as it is now, if it is still there. */
  swap(changes: readonly Change<E>[]): Promise<readonly { readonly current?: E }[]>;
  atomically<T>(work: () => Promise<T>): Promise<T>;
}
