import { hasCode } from '@trivium/errors';
import { type Document, encodeDocument } from '@trivium/values';
import { compileFilter, type MatchDetails } from '../match/matcher';
import type { Run } from '../run';
import type { Update } from '../update/compile';
import type { Maybe } from '../values/types';
import type { Change, Entry, Selection, WritableCollection } from './collection';
import { checkSameId, checkStorable, withId } from './storable';

export interface Modification extends Selection {
  /** Absent to delete. */
  readonly update?: Update;
  /** The update as it was written. */
  readonly written: Maybe;
  /** For an upsert, the document to update if there is none. */
  readonly seed?: () => Document;
}

export interface Outcome {
  matched: number;
  modified: number;
  /** Of the last document touched. */
  before?: Document;
  after?: Document;
  isUpsert?: boolean;
}

export const updated = (document: Document, update: Update, isInsert: boolean, position?: number): Document =>
  checkStorable(checkSameId(document, update(document, isInsert, position)));

export const isSame = (left: Document, right: Document): boolean =>
  left === right || encodeDocument(left).equals(encodeDocument(right));

/** Changes what the modification selects. Gives undefined if its one document was taken by another writer. */
async function modifyExisting<E extends Entry>(
  collection: WritableCollection<E>,
  modification: Modification,
  run: Run,
): Promise<Outcome | undefined> {
  const { filter, environment, update, isSingle } = modification;
  const matches = compileFilter(filter, environment);
  const outcome: Outcome = { matched: 0, modified: 0 };

  const plan = async (entries: readonly E[]): Promise<Change<E>[]> => {
    const changes: Change<E>[] = [];
    for (const entry of entries) {
      const details: MatchDetails = {};
      if (run.isDue) await run.pause();
      if (!matches(entry.document, details)) continue;
      const next = update && updated(entry.document, update, false, details.position);
      [outcome.before, outcome.after] = [entry.document, next];
      outcome.matched++;
      if (!next || !isSame(entry.document, next)) changes.push({ entry, next });
    }
    return changes;
  };

  for await (const entries of collection.select(modification)) {
    for (let changes = await plan(entries); changes.length > 0;) {
      const lost = await collection.swap(changes);
      if (isSingle && lost.length > 0) return undefined;
      outcome.matched -= lost.length;
      outcome.modified += changes.length - lost.length;
      changes = await plan(lost.flatMap(({ current }) => current ?? []));
    }
  }
  return outcome;
}

/** Updates, deletes or upserts: all of it, or nothing. */
export async function modify<E extends Entry>(
  collection: WritableCollection<E>,
  modification: Modification,
  run: Run,
): Promise<Outcome> {
  const { update, seed, isSingle } = modification;
  const attempt = async (): Promise<Outcome | undefined> =>
    (isSingle ? undefined : await collection.modifyAll?.(modification, modification.written)) ??
    modifyExisting(collection, modification, run);
  for (let hasCollided = false; ;) {
    const outcome = await (isSingle ? attempt() : collection.atomically(attempt));
    run.options.signal?.throwIfAborted();
    if (!outcome) continue;
    if (outcome.matched > 0 || !update || !seed) return outcome;
    const created = updated(seed(), update, true);
    const after = collection.hasIds ? withId(created) : created;
    try {
      await collection.insert([after]);
      return { matched: 0, modified: 0, after, isUpsert: true };
    } catch (thrown) {
      // Another upsert may have come first, in which case there is now a document to update.
      if (hasCollided || !collection.survivesFailure || !hasCode(thrown, 'DUPLICATE_KEY')) throw thrown;
      hasCollided = true;
    }
  }
}
