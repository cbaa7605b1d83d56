import { BSON } from 'mongodb';
import { afterName, int32At, type RawDocuments, valueLength } from '../driver/raw-documents';

const { BSONType: tags } = BSON;

/** Where one field lies in each document of a batch. The tag 0 stands for NULL. */
export class Cells {
  readonly tags: Uint8Array;
  readonly starts: Int32Array;
  readonly lengths: Int32Array;

  constructor(
    readonly bytes: Buffer,
    readonly rows: number,
  ) {
    this.tags = new Uint8Array(rows);
    this.starts = new Int32Array(rows);
    this.lengths = new Int32Array(rows);
  }

  static ofDocuments({ bytes, starts }: RawDocuments): Cells {
    const cells = new Cells(bytes, starts.length);
    cells.tags.fill(tags.object);
    cells.starts.set(starts);
    for (let row = 0; row < cells.rows; row++) cells.lengths[row] = int32At(bytes, starts[row] ?? 0);
    return cells;
  }

  /** The named fields of those cells that are documents. */
  fields(names: readonly string[]): Cells[] {
    const { bytes, rows } = this;
    const wanted = names.map((name) => ({ name: Buffer.from(`${name}\0`), cells: new Cells(bytes, rows) }));
    // Documents mostly keep their fields in one order, so the search starts after the last find.
    let next = 0;
    for (let row = 0; row < rows; row++) {
      if (this.tags[row] !== tags.object) continue;
      let at = (this.starts[row] ?? 0) + 4;
      for (let tag = bytes[at]; tag; tag = bytes[at]) {
        const start = afterName(bytes, at + 1);
        const length = valueLength(bytes, tag, start);
        for (let tried = 0; tried < wanted.length; tried++) {
          const field = wanted[next];
          next = next + 1 === wanted.length ? 0 : next + 1;
          if (!field || !isAt(field.name, bytes, at + 1)) continue;
          field.cells.tags[row] = tag === tags.null || tag === tags.undefined ? 0 : tag;
          field.cells.starts[row] = start;
          field.cells.lengths[row] = length;
          break;
        }
        at = start + length;
      }
    }
    return wanted.map(({ cells }) => cells);
  }

  areAll(wanted: number, other = wanted): boolean {
    for (let row = 0; row < this.rows; row++) {
      const tag = this.tags[row];
      if (tag !== 0 && tag !== wanted && tag !== other) return false;
    }
    return true;
  }

  /** A bit for each row: whether it is not NULL and, if `ofValue`, whether its first byte is set too. */
  bits(ofValue = false): Uint8Array {
    const bits = new Uint8Array((this.rows + 7) >> 3);
    for (let row = 0; row < this.rows; row++) {
      const isSet = this.tags[row] !== 0 && (!ofValue || this.bytes[this.starts[row] ?? 0] !== 0);
      if (isSet) bits[row >> 3] = (bits[row >> 3] ?? 0) | (1 << (row & 7));
    }
    return bits;
  }

  /** Copies each cell but for some bytes at its ends, with room for others before and after it. */
  copied([head, tail]: readonly [number, number], [before, after] = [0, 0]): { offsets: Int32Array; values: Buffer } {
    const { bytes, rows } = this;
    const offsets = new Int32Array(rows + 1);
    let size = 0;
    for (let row = 0; row < rows; row++) {
      if (this.tags[row]) size += (this.lengths[row] ?? 0) - head - tail + before + after;
      offsets[row + 1] = size;
    }
    const values = Buffer.alloc(size);
    for (let row = 0; row < rows; row++) {
      if (!this.tags[row]) continue;
      const start = (this.starts[row] ?? 0) + head;
      const end = start + (this.lengths[row] ?? 0) - head - tail;
      let to = (offsets[row] ?? 0) + before;
      // A call into native code costs more than copying a short cell by hand.
      if (end - start > 64) bytes.copy(values, to, start, end);
      else for (let from = start; from < end; from++) values[to++] = bytes[from] ?? 0;
    }
    return { offsets, values };
  }
}

function isAt(name: Uint8Array, bytes: Uint8Array, start: number): boolean {
  for (let at = 0; at < name.length; at++) if (bytes[start + at] !== name[at]) return false;
  return true;
}
