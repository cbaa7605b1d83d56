import duckdb from '@duckdb/node-bindings';
import { TriviumError } from '@trivium/errors';

/**
 * A DuckDB string is 16 bytes: its length, then either its bytes, padded with zeros, or their first four and a pointer.
 * These functions work on those cells directly, as a call for each string would cost more than all else in a merge.
 */
const CELL_BYTES = 16;
const INLINE_BYTES = 12;
const WORD = 2 ** 32;

interface Strings {
  readonly offsets: Int32Array;
  readonly values: Buffer;
}

const cellsOf = (vector: duckdb.Vector, count: number): Uint8Array<ArrayBuffer> =>
  new Uint8Array(duckdb.vector_get_data(vector, count * CELL_BYTES));

/** Gives DuckDB all the bytes as one string, and then points each cell into its copy of them. */
export function writeStrings(target: duckdb.Vector, { offsets, values }: Strings, start: number, count: number): void {
  const first = offsets[start] ?? 0;
  const all = values.subarray(first, offsets[start + count]);
  let [low, high] = [0, 0];
  if (all.length > INLINE_BYTES) {
    duckdb.vector_assign_string_element_len(target, 0, all);
    const cell = new Uint32Array(cellsOf(target, 1).buffer);
    if (cell[0] !== all.length) throw new TriviumError('INVALID_VALUE', 'A text is not valid UTF-8.');
    [low, high] = [cell[2] ?? 0, cell[3] ?? 0];
  }
  const bytes = new Uint8Array(count * CELL_BYTES);
  const words = new Uint32Array(bytes.buffer);
  for (let row = 0; row < count; row++) {
    const from = offsets[start + row] ?? 0;
    const length = (offsets[start + row + 1] ?? 0) - from;
    const copied = length > INLINE_BYTES ? 4 : length;
    words[row * 4] = length;
    for (let index = 0; index < copied; index++) bytes[row * CELL_BYTES + 4 + index] = values[from + index] ?? 0;
    if (length <= INLINE_BYTES) continue;
    const address = low + from - first;
    words[row * 4 + 2] = address;
    words[row * 4 + 3] = address >= WORD ? high + 1 : high;
  }
  duckdb.copy_data_to_vector(target, 0, bytes.buffer, 0, bytes.length);
}

const addressAt = (words: Uint32Array, row: number): number =>
  (words[row * 4 + 3] ?? 0) * WORD + (words[row * 4 + 2] ?? 0);

/** A gap of less than a page lies in the pages of the strings on either side, so it is safe to read across. */
const MAX_GAP = 1024;

/** The memory that holds the row's string and those of as many following rows as lie beside it, and its address. */
function heapFrom(words: Uint32Array<ArrayBuffer>, row: number): [heap: Uint8Array, base: number] {
  let [lowest, start] = [row, addressAt(words, row)];
  let end = start + (words[row * 4] ?? 0);
  for (let next = row + 1; next * 4 < words.length; next++) {
    const length = words[next * 4] ?? 0;
    if (length <= INLINE_BYTES) continue;
    const address = addressAt(words, next);
    if (address > end + MAX_GAP || address + length < start - MAX_GAP) break;
    if (address < start) [lowest, start] = [next, address];
    end = Math.max(end, address + length);
  }
  return [duckdb.get_data_from_pointer(words.buffer, lowest * CELL_BYTES + 8, end - start), start];
}

export function readStrings(source: duckdb.Vector, count: number, validity: Uint8Array | undefined): Strings {
  const bytes = cellsOf(source, count);
  const words = new Uint32Array(bytes.buffer);
  const offsets = new Int32Array(count + 1);
  let size = 0;
  for (let row = 0; row < count; row++) {
    // The cell of a NULL holds anything.
    if (validity && ((validity[row >> 3] ?? 0) & (1 << (row & 7))) === 0) words[row * 4] = 0;
    offsets[row + 1] = size += words[row * 4] ?? 0;
  }
  if (size >= 2 ** 31) throw new TriviumError('LIMIT_EXCEEDED', 'The values in a result are too large.');
  const values = Buffer.allocUnsafe(size);
  let [heap, base]: [Uint8Array, number] = [values.subarray(0, 0), 0];
  for (let row = 0; row < count; row++) {
    const length = words[row * 4] ?? 0;
    const to = offsets[row] ?? 0;
    if (length <= INLINE_BYTES) {
      copy(bytes, row * CELL_BYTES + 4, values, to, length);
      continue;
    }
    const address = addressAt(words, row);
    if (address < base || address + length > base + heap.length) [heap, base] = heapFrom(words, row);
    copy(heap, address - base, values, to, length);
  }
  return { offsets, values };
}

const MAX_LOOPED_BYTES = 48;

function copy(source: Uint8Array, from: number, target: Uint8Array, to: number, length: number): void {
  if (length > MAX_LOOPED_BYTES) target.set(source.subarray(from, from + length), to);
  else for (let index = 0; index < length; index++) target[to + index] = source[from + index] ?? 0;
}
