import type { Batch, DataType } from '@trivium/values';
import { type ColumnBuilder, columnBuilder } from './column-builders';

const FIRST_ROWS = 128;
const MAX_ROWS = 16_384;
const MAX_BYTES = 1 << 20;

const NULL_CELL = 0xfb;

/** Gathers rows of the text protocol into columns. The first batch is small, so that it arrives early. */
export class RowDecoder {
  length = 0;
  private bytes = 0;
  private capacity = FIRST_ROWS;
  private columns: ColumnBuilder[];

  constructor(private readonly types: readonly DataType[]) {
    this.columns = this.newColumns();
  }

  /** Says whether the batch is full. */
  add(data: Buffer, start: number): boolean {
    let at = start;
    for (const column of this.columns) {
      let size = data[at++] ?? 0;
      if (size === NULL_CELL) {
        column.addNull(this.length);
        continue;
      }
      if (size > NULL_CELL) {
        // The size follows, in 2, 3 or 8 bytes. No cell needs more than 4 of them.
        const width = size === 0xfe ? 8 : size - 0xfa;
        size = data.readUIntLE(at, Math.min(width, 4));
        at += width;
      }
      column.add(this.length, data, at, at + size);
      at += size;
    }
    this.bytes += at - start;
    return ++this.length === this.capacity || this.bytes >= MAX_BYTES;
  }

  take(): Batch {
    const { length } = this;
    const vectors = this.columns.map((column) => column.finish(length));
    this.capacity = Math.min(MAX_ROWS, length * 4);
    this.columns = this.newColumns();
    this.length = this.bytes = 0;
    return { length, vectors };
  }

  private newColumns(): ColumnBuilder[] {
    return this.types.map((type) => columnBuilder(type, this.capacity));
  }
}
