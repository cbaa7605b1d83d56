import type { Document } from '@trivium/values';
import type { Environment } from '../environment';
import type { Maybe } from '../values/types';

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

export interface LostChange<E> {
  readonly change: Change<E>;
  /** The document as it is now, if it is still there. */
  readonly current?: E;
}

/** What write commands need of a store. They stay atomic without locks, because each change is a compare-and-swap. */
export interface WritableCollection<E extends Entry> {
  /** Whether every document has an `_id`, which is then generated where it is absent. */
  readonly hasIds: boolean;
  /** Whether it can go on after a failed write. If not, the first failure ends the command. */
  readonly survivesFailure: boolean;
  /** The one document wanted, or at least all that are selected. A change made meanwhile never brings one round again. */
  select(selection: Selection): AsyncIterable<readonly E[]>;
  /** All or nothing. */
  insert(documents: readonly Document[]): Promise<void>;
  /** Makes each change whose document is still as it was read. Gives the others. */
  swap(changes: readonly Change<E>[]): Promise<readonly LostChange<E>[]>;
  /** A quicker way to update, or without an update to delete, all that is selected. Undefined where there is none. */
  modifyAll?(selection: Selection, update: Maybe): Promise<{ matched: number; modified: number } | undefined>;
  atomically<T>(work: () => Promise<T>): Promise<T>;
}
