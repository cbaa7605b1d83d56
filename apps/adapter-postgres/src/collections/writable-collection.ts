import {
  BY_CODE_POINT,
  type Change,
  compileFilter,
  leadingStages,
  type Run,
  type Selection,
  stagesOf,
  type WritableCollection,
} from '@trivium/document-runtime';
import { required, TriviumError } from '@trivium/errors';
import { collectRows, type Document, documentOf, type Row, types, type Value } from '@trivium/values';
import { ServerError } from '../driver/server-error';
import type { Collection } from './catalog';
import { isMissingTable, runSelection, streamRows } from './commands/read';
import { selectRows } from './commands/select';
import { entriesIn, ENTRY_COLUMNS, ENTRY_TYPES, entryOf, type StoredEntry, VERSION_SQL } from './entries';
import { ROW_COLUMNS, type StoredRow, storedRow } from './format/row';
import { claimKeys, duplicateKey, isUnique, releaseKeys, type Written } from './unique-keys';

const PAGE_SIZE = 1000;
/** From this many documents on, COPY is quicker than an INSERT. */
const COPY_SIZE = 50;

const MIN_ANALYZED_SIZE = 4096n;

const ROW_ARRAYS = '$1::bytea[], $2::jsonb[], $3::jsonb[], $4::jsonb[], $5::jsonb[]';

const columnsOf = (rows: readonly StoredRow[]): Value[] =>
  [0, 1, 2, 3, 4].map((column) => rows.map((row) => row[column] ?? null));
const seqsIn = (rows: readonly Row[]): bigint[] => rows.flatMap(([seq]) => (typeof seq === 'bigint' ? [seq] : []));

/** A stored collection that writes can run on. It is created by its first insert. */
export class StoredCollection implements WritableCollection<StoredEntry> {
  readonly hasIds = true;
  readonly survivesFailure = true;
  private isAtomic = false;

  constructor(
    private readonly collection: Collection,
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
  async *select({ filter, sort, isSingle, environment }: Selection): AsyncGenerator<readonly StoredEntry[]> {
    const { db, table } = this.collection;
    const leading = leadingStages(stagesOf(documentOf({ find: table, filter, sort, limit: isSingle ? 1 : undefined })));
    const selection = selectRows(table, isSingle ? ENTRY_COLUMNS : 'seq', leading, environment);
    if (isSingle) {
      const entries = new WeakMap<Document, StoredEntry>();
      const remember = (entry: StoredEntry): Document => (entries.set(entry.document, entry), entry.document);
      const batches = streamRows(db, selection, selection.isSorted ? [...ENTRY_TYPES, types.boolean] : ENTRY_TYPES);
      using hold = this.run.hold('A write');
      const found = await this.run.collect(
        runSelection(batches, { leading, selection, environment }, (row) => remember(entryOf(row)), this.run),
        hold,
      );
      yield found.map((document) => required(entries.get(document)));
      return;
    }
    const seqs = seqsIn(await collectRows(streamRows(db, selection, [types.bigint])));
    for (let start = 0; start < seqs.length; start += PAGE_SIZE) yield this.fetch(seqs.slice(start, start + PAGE_SIZE));
  }

  async insert(documents: readonly Document[]): Promise<void> {
    const { collection } = this;
    const rows: StoredRow[] = [];
    await this.run.forEach([documents], (document) => rows.push(storedRow(document)));
    const attempt = (): Promise<void> => collection.db.atomically(() => this.insertRows(documents, rows));
    try {
      await attempt().catch((error: unknown) => {
        if (!isMissingTable(error)) throw error;
        return collection.create().then(attempt);
      });
    } catch (error) {
      if (!(error instanceof ServerError && error.sqlState === '23505')) throw error;
      const [only, other] = documents;
      throw duplicateKey(collection.name, '_id_', only && !other ? documentOf({ _id: only.get('_id') }) : undefined);
    }
  }

  swap(changes: readonly Change<StoredEntry>[]): Promise<{ current?: StoredEntry }[]> {
    const { db, table } = this.collection;
    const placesOf = (some: readonly Change<StoredEntry>[]): Value[] => [
      some.map(({ entry }) => entry.seq),
      some.map(({ entry }) => entry.version),
    ];
    const isUnchanged = `stored.seq = change.seq AND stored.${VERSION_SQL} = change.version RETURNING stored.seq`;
    const removals = changes.filter(({ next }) => !next);
    const updates = changes.flatMap(({ entry, next }) => (next ? [{ entry, next }] : []));
    return this.atomically(async () => {
      const removed =
        removals.length === 0
          ? []
          : await db.query(
              `DELETE FROM ${table} AS stored USING unnest($1::bigint[], $2::bigint[]) AS change (seq, version) WHERE stored.seq = ANY($1) AND ${isUnchanged}`,
              placesOf(removals),
            );
      const updated =
        updates.length === 0
          ? []
          : await db.query(
              `UPDATE ${table} AS stored SET (${ROW_COLUMNS}) = (${ROW_COLUMNS.replace(/\w+/g, 'change.$&')})
         FROM unnest(${ROW_ARRAYS}, $6::bigint[], $7::bigint[]) AS change (${ROW_COLUMNS}, seq, version) WHERE stored.seq = ANY($6) AND ${isUnchanged}`,
              [...columnsOf(updates.map(({ next }) => storedRow(next))), ...placesOf(updates)],
            );
      const done = new Set(seqsIn([...removed, ...updated]));
      const written = updates
        .filter(({ entry }) => done.has(entry.seq))
        .map(({ entry, next }) => ({ seq: entry.seq, document: next }));
      await this.enforce(written, [...done]);
      const lost = changes.map(({ entry }) => entry.seq).filter((seq) => !done.has(seq));
      const current = new Map((lost.length === 0 ? [] : await this.fetch(lost)).map((entry) => [entry.seq, entry]));
      return lost.map((seq) => ({ current: current.get(seq) }));
    });
  }

  private async insertRows(documents: readonly Document[], rows: readonly StoredRow[]): Promise<void> {
    const { db, table } = this.collection;
    const isBulk = rows.length >= COPY_SIZE;
    // The keys are drawn first for COPY, which cannot give them back.
    const drawn = isBulk
      ? db.query(
          `SELECT nextval(name) FROM CAST(pg_get_serial_sequence($1, 'seq') AS regclass) AS name, generate_series(1, $2)`,
          [table, rows.length],
        )
      : db.query(
          `INSERT INTO ${table} (${ROW_COLUMNS}) SELECT * FROM unnest(${ROW_ARRAYS}) RETURNING seq`,
          columnsOf(rows),
        );
    const seqs = seqsIn(await drawn);
    if (isBulk)
      await db.copy(
        `${table} (seq, ${ROW_COLUMNS})`,
        rows.map((row, index) => [seqs[index] ?? null, ...row]),
      );
    await this.enforce(
      documents.map((document, index) => ({ seq: required(seqs[index]), document })),
      [],
    );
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
    const isValid = compileFilter(this.bypassesValidator ? undefined : validator, {
      collation: BY_CODE_POINT,
      constants: new Map(),
    });
    if (!written.every(({ document }) => isValid(document)))
      throw new TriviumError('CONSTRAINT_VIOLATION', 'Document failed validation.');
    for (const index of indexes.filter(isUnique)) {
      if (replaced.length > 0) await releaseKeys(collection, index, replaced);
      if (written.length > 0) await claimKeys(collection, index, written);
    }
  }

  private async fetch(seqs: readonly bigint[]): Promise<StoredEntry[]> {
    const { db, table } = this.collection;
    return entriesIn(
      await db.query(`SELECT ${ENTRY_COLUMNS} FROM ${table} WHERE seq = ANY($1::bigint[]) ORDER BY seq`, [seqs]),
    );
  }
}
