import type { Entry } from '@trivium/documents';
import { required } from '@trivium/errors';
import { decodeDocument, type Row, type Value } from '@trivium/values';
import type { Collection } from './catalog';
import { ROW_COLUMNS, type StoredRow } from './format/row';

export interface StoredEntry extends Entry {
  /** The document's place in the order of insertion, which it keeps for life. */
  readonly seq: bigint;
  /** The transaction that wrote it. */
  readonly version: bigint;
}

export const VERSION_SQL = 'xmin::text::bigint';
export const ENTRY_COLUMNS = `doc, seq, ${VERSION_SQL} AS version`;

export function entryOf([doc, seq, version]: Row): StoredEntry {
  const isEntry = doc instanceof Uint8Array && typeof seq === 'bigint' && typeof version === 'bigint';
  return required(isEntry ? { document: decodeDocument(doc), seq, version } : undefined, 'row of a collection');
}

export const entriesIn = (rows: readonly Row[]): StoredEntry[] => rows.map(entryOf);

/** From this many documents on, COPY is quicker than an INSERT. */
const COPY_SIZE = 50;

const ROW_ARRAYS = '$1::bytea[], $2::jsonb[], $3::jsonb[], $4::jsonb[], $5::jsonb[]';
const IS_UNCHANGED = `stored.seq = change.seq AND stored.${VERSION_SQL} = change.version`;

const columnsOf = (rows: readonly StoredRow[]): Value[] =>
  [0, 1, 2, 3, 4].map((column) => rows.map((row) => row[column] ?? null));
const placesOf = (entries: readonly StoredEntry[]): Value[] => [
  entries.map(({ seq }) => seq),
  entries.map(({ version }) => version),
];

export const seqsIn = (rows: readonly Row[]): bigint[] =>
  rows.flatMap(([seq]) => (typeof seq === 'bigint' ? [seq] : []));

export async function fetchEntries({ db, table }: Collection, seqs: readonly bigint[]): Promise<StoredEntry[]> {
  if (seqs.length === 0) return [];
  const text = `SELECT ${ENTRY_COLUMNS} FROM ${table} WHERE seq = ANY($1::bigint[]) ORDER BY seq`;
  return entriesIn(await db.query(text, [seqs]));
}

export async function lockEntries({ db, table }: Collection, entries: readonly StoredEntry[]): Promise<void> {
  const text = `SELECT FROM ${table} WHERE seq = ANY($1::bigint[]) ORDER BY seq FOR NO KEY UPDATE`;
  await db.run(text, [entries.map(({ seq }) => seq)]);
}

/** Gives the `seq` of each row. COPY cannot give them back, so they are drawn before it. */
export async function insertRows({ db, table }: Collection, rows: readonly StoredRow[]): Promise<bigint[]> {
  if (rows.length < COPY_SIZE) {
    const text = `INSERT INTO ${table} (${ROW_COLUMNS}) SELECT * FROM unnest(${ROW_ARRAYS}) RETURNING seq`;
    return seqsIn(await db.query(text, columnsOf(rows)));
  }
  const draw = `SELECT nextval(name)
    FROM CAST(pg_get_serial_sequence($1, 'seq') AS regclass) AS name, generate_series(1, $2)`;
  const seqs = seqsIn(await db.query(draw, [table, rows.length]));
  const numbered = rows.map((row, index) => [seqs[index] ?? null, ...row]);
  await db.copy(`${table} (seq, ${ROW_COLUMNS})`, numbered);
  return seqs;
}

/** Gives the `seq` of those that were still as they were read. */
export async function deleteUnchanged({ db, table }: Collection, entries: readonly StoredEntry[]): Promise<bigint[]> {
  if (entries.length === 0) return [];
  const text = `DELETE FROM ${table} AS stored USING unnest($1::bigint[], $2::bigint[]) AS change (seq, version)
    WHERE stored.seq = ANY($1) AND ${IS_UNCHANGED} RETURNING stored.seq`;
  return seqsIn(await db.query(text, placesOf(entries)));
}

/** Likewise. The rows line up with the entries. */
export async function replaceUnchanged(
  { db, table }: Collection,
  entries: readonly StoredEntry[],
  rows: readonly StoredRow[],
): Promise<bigint[]> {
  if (entries.length === 0) return [];
  const text = `UPDATE ${table} AS stored SET (${ROW_COLUMNS}) = (${ROW_COLUMNS.replace(/\w+/g, 'change.$&')})
    FROM unnest(${ROW_ARRAYS}, $6::bigint[], $7::bigint[]) AS change (${ROW_COLUMNS}, seq, version)
    WHERE stored.seq = ANY($6) AND ${IS_UNCHANGED} RETURNING stored.seq`;
  return seqsIn(await db.query(text, [...columnsOf(rows), ...placesOf(entries)]));
}
