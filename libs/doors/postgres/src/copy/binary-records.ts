import { PgError, sqlStates } from '../errors';
import { Reader } from '../protocol/reader';

/** The signature, no flags, and no extension. */
export const BINARY_HEADER = Buffer.from('PGCOPY\n\xff\r\n\0\0\0\0\0\0\0\0\0', 'latin1');
export const BINARY_TRAILER = -1;

export const badCopyData = (message: string): PgError => new PgError(sqlStates.badCopyFileFormat, message);

/** Finds the records in COPY's data, whose chunks may end anywhere. */
export interface RecordSplitter<Cell> {
  /** Gives the bytes that it has used. Unless `isLast`, it leaves a record that is not whole. */
  split(data: Buffer, isLast: boolean, onRecord: (cells: (Cell | null)[]) => void): number;
}

/** Where the record at `start` ends, if all of it is there. */
function endOfRecord(data: Buffer, start: number): number | undefined {
  if (start + 2 > data.length) return undefined;
  let end = start + 2;
  for (let cells = data.readInt16BE(start); cells > 0; cells--) {
    if (end + 4 > data.length) return undefined;
    end += 4 + Math.max(0, data.readInt32BE(end));
  }
  return end <= data.length ? end : undefined;
}

export class BinarySplitter implements RecordSplitter<Buffer> {
  private part: 'header' | 'records' | 'end' = 'header';

  split(data: Buffer, isLast: boolean, onRecord: (cells: (Buffer | null)[]) => void): number {
    const reader = new Reader(data);
    if (this.part === 'header') {
      if (data.length < BINARY_HEADER.length && !isLast) return 0;
      if (!BINARY_HEADER.equals(data.subarray(0, BINARY_HEADER.length)))
        throw badCopyData("The data does not start with binary COPY's header.");
      reader.bytes(BINARY_HEADER.length);
      this.part = 'records';
    }
    while (this.part === 'records' && endOfRecord(data, reader.position) !== undefined) {
      const count = reader.int16();
      if (count === BINARY_TRAILER) this.part = 'end';
      else onRecord(Array.from({ length: count }, () => reader.cell()));
    }
    if (reader.remaining > 0 && this.part === 'end') throw badCopyData('The data goes on after its end marker.');
    if (reader.remaining > 0 && isLast) throw badCopyData('The data ends in the middle of a row.');
    return reader.position;
  }
}
