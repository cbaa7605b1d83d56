import { type EntityRef, facetField, type Plan } from '@trivium/algebra';
import {
  type Change,
  compileFilter,
  leadingStages,
  type LostChange,
  PLAIN_ENVIRONMENT,
  type Run,
  type Selection,
  stagesOf,
  StoredSelection,
  type WritableCollection,
} from '@trivium/documents';
import { required, TriviumError } from '@trivium/errors';
import { heldRows } from '@trivium/resources';
import { type Batches, type Document, documentOf, rowsOf } from '@trivium/values';
import { ServerError } from '../driver/server-error';
import { isMissingTable, orEmpty } from './absence';
import type { Collection } from './catalog';
import {
  deleteUnchanged,
  entryOf,
  fetchEntries,
  insertRows,
  lockEntries,
  replaceUnchanged,
  seqsIn,
  type StoredEntry,
} from './entries';
import { storedRow, type StoredRow } from './format/row';
import { ENTRY_FIELDS } from './sql/scan';
import { claimKeys, duplicateKey, isUnique, releaseKeys, type Written } from './unique-keys';

const PAGE_SIZE = 1000;
const MIN_ANALYZED_SIZE = 4096n;

/** How a write reads its collection. */
export interface Reads {
  readonly entity: EntityRef;
  readonly read: (plan: Plan) => Batches;
}

/** One document comes whole, and many only as their places. */
export function selectionFor(entity: EntityRef, { filter, sort, isSingle, environment }: Selection): StoredSelection {
  const stages = stagesOf(documentOf({ find: entity.name, filter, sort, limit: isSingle ? 1 : undefined }));
  const fields = isSingle ? ENTRY_FIELDS : [facetField('position')];
  return new StoredSelection(entity, fields, leadingStages(stages), environment);
}

/** A stored collection that writes can run on. It is created by its first insert. */
export class StoredCollection implements WritableCollection<StoredEntry> {
  readonly hasIds = true;
  readonly survivesFailure = true;
  private isAtomic = false;

  constructor(
    private readonly collection: Collection,
    private readonly reads: Reads,
    private readonly run: Run,
    private readonly bypassesValidator = false,
  ) {}

  async atomically<T>(work: () => Promise<T>): Promise<T> {
    if (this.isAtomic) return work();
    this.isAtomic = true;
    try {
      return await this.collection.db.atomically(work);
    } finally {
      this.isAtomic = false;
    }
  }

  /** The connection cannot write while it streams, so many documents are found first and then fetched by pages. */
  async *select(wanted: Selection): AsyncGenerator<readonly StoredEntry[]> {
    const selection = selectionFor(this.reads.entity, wanted);
    const batches = orEmpty(this.reads.read(selection.plan));
    if (wanted.isSingle) {
      const entries = new WeakMap<Document, StoredEntry>();
      const remember = (entry: StoredEntry): Document => (entries.set(entry.document, entry), entry.document);
      using hold = this.run.hold('A write');
      const found = await this.run.collect(
        selection.documents(batches, (batch) => rowsOf(batch).map((row) => remember(entryOf(row))), this.run),
        hold,
      );
      yield found.map((document) => required(entries.get(document)));
      return;
    }
    const seqs = seqsIn(await heldRows(batches));
    for (let start = 0; start < seqs.length; start += PAGE_SIZE)
      yield fetchEntries(this.collection, seqs.slice(start, start + PAGE_SIZE));
  }

  async insert(documents: readonly Document[]): Promise<void> {
    const { collection } = this;
    const rows: StoredRow[] = [];
    await this.run.forEach([documents], (document) => rows.push(storedRow(document)));
    const attempt = (): Promise<void> => collection.db.atomically(() => this.append(documents, rows));
    try {
      await attempt().catch((error: unknown) => {
        if (!isMissingTable(error)) throw error;
        return collection.create().then(attempt);
      });
    } catch (error) {
      if (!(error instanceof ServerError) || error.sqlState !== '23505') throw error;
      const [only, other] = documents;
      throw duplicateKey(collection.name, '_id_', only && !other ? documentOf({ _id: only.get('_id') }) : undefined);
    }
  }

  lock(entries: readonly StoredEntry[]): Promise<void> {
    return lockEntries(this.collection, entries);
  }

  swap(changes: readonly Change<StoredEntry>[]): Promise<LostChange<StoredEntry>[]> {
    const { collection } = this;
    const removals = changes.filter(({ next }) => !next).map(({ entry }) => entry);
    const updates = changes.flatMap(({ entry, next }) => (next ? [{ ...entry, document: next }] : []));
    const rows = updates.map(({ document }) => storedRow(document));
    return this.atomically(async () => {
      const removed = await deleteUnchanged(collection, removals);
      const done = new Set([...removed, ...(await replaceUnchanged(collection, updates, rows))]);
      const written = updates.filter(({ seq }) => done.has(seq));
      await this.enforce(written, [...done]);
      const lost = changes.filter(({ entry }) => !done.has(entry.seq));
      const seqs = lost.map(({ entry }) => entry.seq);
      const current = new Map((await fetchEntries(collection, seqs)).map((entry) => [entry.seq, entry]));
      return lost.map((change) => ({ change, current: current.get(change.entry.seq) }));
    });
  }

  private async append(documents: readonly Document[], rows: readonly StoredRow[]): Promise<void> {
    const { db, table } = this.collection;
    const seqs = await insertRows(this.collection, rows);
    const written = documents.map((document, index) => ({ seq: required(seqs[index]), document }));
    await this.enforce(written, []);
    // Without statistics the indexes go unused, and autovacuum may take a minute to gather them.
    const [first = 0n, last = 0n] = [seqs[0], seqs.at(-1)];
    const hasDoubled = last >= MIN_ANALYZED_SIZE && last.toString(2).length > (first - 1n).toString(2).length;
    if (hasDoubled) await db.script(`ANALYZE (SKIP_LOCKED) ${table}`);
  }

  /**
   * Checks the validator and the unique indexes. It follows the write, whose lock on the table keeps the definition
   * from changing until the transaction ends.
   */
  private async enforce(written: readonly Written[], replaced: readonly bigint[]): Promise<void> {
    const { collection } = this;
    const { validator, indexes } = required(await collection.definition(), 'definition of the collection');
    const isValid = compileFilter(this.bypassesValidator ? undefined : validator, PLAIN_ENVIRONMENT);
    if (!written.every(({ document }) => isValid(document)))
      throw new TriviumError('CONSTRAINT_VIOLATION', 'Document failed validation.');
    for (const index of indexes.filter(isUnique)) {
      if (replaced.length > 0) await releaseKeys(collection, index, replaced);
      if (written.length > 0) await claimKeys(collection, index, written);
    }
  }
}
