import type { Entry } from '@trivium/document-runtime';
import { required } from '@trivium/errors';
import { decodeDocument, notNull, type Row, types } from '@trivium/values';

export interface StoredEntry extends Entry {
  /** The document's place in the order of insertion, which it keeps for life. */
  readonly seq: bigint;
  /** The transaction that wrote it. */
  readonly version: bigint;
}

export const VERSION_SQL = 'xmin::text::bigint';
export const ENTRY_COLUMNS = `doc, seq, ${VERSION_SQL} AS version`;
export const ENTRY_TYPES = [types.binary, types.bigint, types.bigint].map(notNull);

export function entryOf([doc, seq, version]: Row): StoredEntry {
  const isEntry = doc instanceof Uint8Array && typeof seq === 'bigint' && typeof version === 'bigint';
  return required(isEntry ? { document: decodeDocument(doc), seq, version } : undefined, 'row of a collection');
}

export const entriesIn = (rows: readonly Row[]): StoredEntry[] => rows.map(entryOf);
