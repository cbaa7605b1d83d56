export interface SortEntry {
  /** Bytes, as Latin-1. No key may be the start of another. */
  readonly key: string;
  readonly bytes: Uint8Array;
}

/** Gives the entries in the order of their keys, and those of equal keys in the order in which they came. */
export type ExternalSort = (entries: AsyncIterable<readonly SortEntry[]>) => AsyncIterable<readonly SortEntry[]>;

/** The key that sorts the other way. */
export const descending = (key: string): string =>
  Buffer.from(Buffer.from(key, 'latin1').map((byte) => ~byte)).toString('latin1');
